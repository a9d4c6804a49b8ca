# @package _global_
# The paper's text as written, which is what settings.yaml holds.
solver: paper
