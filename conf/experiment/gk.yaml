# @package _global_
# The 11 large knapsacks of Glover and Kochenberger, with and without Dynamic Impact.
instance: gk
iterations: 10000
deposit: iteration_best
epsilon: 0 # in hundreds of steps, even rare random ones spoil every ant
alpha: ${tuned.${size_class}.alpha}
beta: ${tuned.${size_class}.beta}
rho: ${tuned.${size_class}.rho}
restart_after: ${tuned.${size_class}.restart_after}

# The winners of scripts/tune_gk.sh, which never sees these instances.
tuned:
  tiny: {alpha: 0.718, beta: 8.63, rho: 0.02078, restart_after: 496} # up to 100 items
  small: {alpha: 0.88, beta: 27.1, rho: 0.2607, restart_after: 133} # up to 200 items
  large: {alpha: 1.064, beta: 28.31, rho: 0.36, restart_after: 400}
sizes: {gk01: tiny, gk02: tiny, gk03: small, gk04: small, gk05: small, gk06: small}
size_class: ${oc.select:sizes.${instance},large} # large for any other `instance`

hydra:
  sweeper:
    params:
      seed: range(10)
      instance: gk01,gk02,gk03,gk04,gk05,gk06,gk07,gk08,gk09,gk10,gk11
      gamma: 0,32
