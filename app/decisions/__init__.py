"""What to do with each asset's unit, kept up to date and announced."""
