"""Arrays in, frozen results out: numpy and scipy only, no I/O."""
