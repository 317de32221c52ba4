"""Activation energy from the jumps between the plateaus of one sample."""
