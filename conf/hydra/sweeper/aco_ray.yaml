_target_: hydra_plugins.aco_ray_plugin.plugins.GridSweeper
params: {} # axes, written as on the command line
