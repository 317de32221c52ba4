"""Models of the lab and campaign files."""
