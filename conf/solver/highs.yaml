# @package _global_
# Branch and cut by HiGHS. Of the settings, it reads time_limit and stop_at_best.
solver: highs
iterations: null
time_limit: 10.0
