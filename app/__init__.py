"""Wearplan: when to replace, repair and schedule a plant's equipment."""

__version__ = "1.0.0"
