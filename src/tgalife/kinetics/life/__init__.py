"""From an activation energy to times at other temperatures, and the runs that would firm them."""
