"""Results put in force."""
