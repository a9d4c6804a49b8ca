"""Sweeps: from axes to a plan, and from the plan through Ray actors into the store.

Modules that import Ray are imported only once there is work for it.
"""

RAY_THREAD = "aco-ray dispatcher"  # the name of the driver's thread that makes all calls into Ray
