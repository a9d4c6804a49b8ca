"""aco-ray's sweeper and launcher, where Hydra's plugin discovery looks for them."""
