"""What each question gives back. JSON is only their outer form."""
