"""What fits have learnt, stored with versions."""
