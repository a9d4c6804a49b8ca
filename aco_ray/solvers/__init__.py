"""Solvers. Ours and users' own are each a `base.Solver`."""
