"""Reasons to doubt a result. docs/findings.md lists every threshold, and where it comes from."""
