"""The options of each method."""

from app.core.fields import Input


class LongRunLimitExactOptions(Input):
    """This method has no options."""
