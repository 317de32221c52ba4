"""Reaction schemes, fitted to all runs at once."""
