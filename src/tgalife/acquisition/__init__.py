"""Programmes, the runner and all that keeps a night going."""
