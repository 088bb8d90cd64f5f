"""Wearplan: when to replace, repair and schedule a plant's equipment."""

__version__ = "2.0.0"
