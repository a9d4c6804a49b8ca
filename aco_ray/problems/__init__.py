"""The problems, and how to find and read their instances."""
