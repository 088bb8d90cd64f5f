"""What every part shares: field types, time, paging, wording, errors and settings."""
