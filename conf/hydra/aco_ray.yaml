# @package _global_
# Chosen here and not in config.yaml, whose choices no experiment could override.
defaults:
  - override /hydra/sweeper: aco_ray
  - override /hydra/launcher: aco_ray
  - override /hydra/help: aco_ray
  - override /hydra/hydra_logging: none
  - override /hydra/job_logging: none
