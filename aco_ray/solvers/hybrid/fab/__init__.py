"""`solver=hybrid` for the fab: an LP and a local search for each independent part."""
