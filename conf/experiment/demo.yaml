# @package _global_
# A short sweep of instances that ship with aco-ray.
grids:
  - instance: demo
    gamma: 0,8
    seed: range(10)
    iterations: 200
  - seed: range(3)
    instance: fab300
    gamma: 0,1,4
    q0: 0.06,0.46,0.86
    epsilon: 0
    restart_after: null
    parallel_ants: 16
    iterations: 200
