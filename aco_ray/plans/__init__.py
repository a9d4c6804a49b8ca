"""From Hydra's configs to a plan of runs. Nothing here knows Ray."""
