"""Users' own solvers: a plain function `search(problem, run, *, parameters)`."""
