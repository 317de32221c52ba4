"""One file for each way from a study to a life."""
