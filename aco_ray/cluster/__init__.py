"""From runs to Ray actors, and back into the store. Nothing here knows Hydra.

Modules that import Ray are imported only once there is work for it.
"""

RAY_THREAD = "aco-ray dispatcher"  # the name of the driver's thread that makes all calls into Ray
