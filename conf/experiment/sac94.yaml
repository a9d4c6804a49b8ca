# @package _global_
# The 54 SAC-94 knapsacks, with and without Dynamic Impact.
instance: sac94
q0: 0.01
parallel_ants: 64
sequential_ants: 2
iterations: 3000

hydra:
  sweeper:
    params:
      seed: range(100)
      gamma: 0,8
