"""One run: its noise, its segments, its window, and where it reaches a loss."""
