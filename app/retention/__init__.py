"""Thinning old readings to those that fits, decisions and charts need."""
