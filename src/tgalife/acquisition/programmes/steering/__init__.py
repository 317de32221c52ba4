"""Choosing legs and runs from the readings so far."""
