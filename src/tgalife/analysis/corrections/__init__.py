"""What can be measured of the instrument's errors is taken out of the runs."""
