"""Wafer-fab scheduling: the paper's MMPPFO."""
