"""The options of each method."""

from app.core.fields import Input


class HazardFitLikelihoodOptions(Input):
    """This method has no options."""
