# @package _global_
# The 11 large knapsacks of Glover and Kochenberger, with and without Dynamic Impact.
instance: gk
iterations: 10000
alpha: 1.5 # at the paper's 1, a colony never settles among 1,500 items
deposit: iteration_best
epsilon: 0 # in hundreds of steps, even rare random ones spoil every ant
restart_after: 400

hydra:
  sweeper:
    params:
      seed: range(10)
      gamma: 0,32
