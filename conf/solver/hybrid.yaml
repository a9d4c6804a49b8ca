# @package _global_
# Ants with local search, and a bound. docs/solvers.md says what each setting does here.
solver: hybrid
alpha: 1.5
gamma: 2.0
tau_min: 0.05
restart_after: 2
parallel_ants: 16
sequential_ants: 1
iterations: null
time_limit: 10.0
