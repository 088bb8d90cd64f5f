"""Imports and corrections: listing and undoing them, and saved answers for files."""
