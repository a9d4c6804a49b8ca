"""`solver=hybrid` for the fab: ants, and a local search of each independent part."""
