# @package _global_
# Ants with local search, and a bound. docs/solvers.md says what each setting does here.
solver: hybrid
alpha: 1.5
gamma: 1.0
tau_min: 0.05
restart_after: 20
rho: 0.03
parallel_ants: 8
sequential_ants: 1
iterations: null
time_limit: 10.0
