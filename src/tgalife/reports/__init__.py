"""What leaves the program as a file: exports, figures and reports."""
