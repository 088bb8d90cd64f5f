"""Stored assets and their models as the numbers of a definition, for the kinds that take them."""
