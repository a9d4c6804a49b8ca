# @package _global_
# The 11 large knapsacks of Glover and Kochenberger, with and without Dynamic Impact.
instance: gk
iterations: 10000
deposit: best_so_far
epsilon: 0 # in hundreds of steps, even rare random ones spoil every ant
restart_after: 100

hydra:
  sweeper:
    params:
      seed: range(10)
      gamma: 0,32
