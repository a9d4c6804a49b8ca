# @package _global_
# The paper's colony, with three remedies for stagnation that its text leaves out.
solver: aco
deposit: best_so_far
epsilon: 0.03
restart_after: 30
