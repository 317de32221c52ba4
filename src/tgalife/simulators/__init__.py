"""Simulated instruments: physics, wire protocols and faults, each apart."""
