"""Oven ageing: from measurements to lives at each temperature, and the line through them."""
