"""Holding each policy against what has happened since, refitting it, and proposing a successor."""
