"""Stored assets, under their policies in force, as the numbers of a forecast or a work plan."""
