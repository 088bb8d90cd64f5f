"""The options of each method."""

from app.solvers.schema import Input


class HazardFitLikelihoodOptions(Input):
    """This method has no options."""
