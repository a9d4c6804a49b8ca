"""Sweeps: doing the runs of a plan that a folder lacks, and showing how that goes."""
