"""Oven ageing: from tables to a life, a verdict and the comparison with the TGA."""
