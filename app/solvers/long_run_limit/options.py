"""The options of each method."""

from app.solvers.schema import Input


class LongRunLimitExactOptions(Input):
    """This method has no options."""
