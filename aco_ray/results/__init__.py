"""Runs and traces as Parquet."""
