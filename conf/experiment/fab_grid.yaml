# @package _global_
# The paper's grid of gamma and q0, on the generated fab instance.
instance: fab300
parallel_ants: 16
sequential_ants: 2
iterations: 3000
epsilon: 0 # the paper has no random steps, which would blur what q0 does
restart_after: null

hydra:
  sweeper:
    params:
      seed: range(20) # the first axis changes slowest, so a part-finished grid is balanced
      gamma: 0,0.125,0.25,0.5,1,2,4,8,16
      q0: range(0.01,1,0.05)
