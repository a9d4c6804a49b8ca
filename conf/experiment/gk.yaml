# @package _global_
# The 11 large knapsacks of Glover and Kochenberger, with and without Dynamic Impact.
instance: gk
iterations: 10000

hydra:
  sweeper:
    params:
      seed: range(10)
      gamma: 0,32
