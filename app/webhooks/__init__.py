"""Subscriptions, and delivering their messages."""
