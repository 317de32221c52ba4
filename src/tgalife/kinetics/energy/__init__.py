"""Activation energies, with no reaction model."""
