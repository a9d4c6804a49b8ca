"""Tuning by racing: what to run next depends on the results so far."""
