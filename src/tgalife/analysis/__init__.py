"""Curves to results, and the worker that does so for the store."""
