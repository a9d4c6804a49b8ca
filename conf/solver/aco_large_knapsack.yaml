# @package _global_
# The colony for knapsacks of 200 items or more, from scripts/tune_solvers.sh.
solver: aco
alpha: 1.679
gamma: 7.54
q0: 0.3015
epsilon: 0.0
rho: 0.0361
deposit: iteration_best
restart_after: 100
