"""What cannot be taken out of the runs is carried into the overall interval."""
