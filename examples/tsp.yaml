# The colony for examples/tsp.py. With local search, a few ants and quick evaporation do best.
solver: aco
beta: 1.0
gamma: 1.0 # counts with params.impact=isolation
q0: 0.0
epsilon: 0.0
rho: 0.5
tau_min: 0.0005
restart_after: 500
parallel_ants: 8
sequential_ants: 1
iterations: null
time_limit: 10
