"""The report: what goes in it, and how that is written out."""
