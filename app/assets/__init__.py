"""Assets and their types."""
