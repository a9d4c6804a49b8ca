# @package _global_
# The colony, the hybrid and HiGHS, with the same time for each run.
iterations: null
time_limit: 10.0

hydra:
  sweeper:
    params:
      instance: gk,fab300
      solver: aco,hybrid,highs
      seed: range(3)
