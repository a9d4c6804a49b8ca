# @package _global_
# The colony for fabs of 300 lots or more, from scripts/tune_solvers.sh.
solver: aco
alpha: 1.578
gamma: 18.98
q0: 0.1574
epsilon: 0.003
rho: 0.358
deposit: best_so_far
restart_after: 100
