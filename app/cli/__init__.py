"""The `wearplan` command."""
