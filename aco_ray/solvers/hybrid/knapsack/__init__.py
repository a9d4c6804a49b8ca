"""`solver=hybrid` for the knapsack: LP prices, ants and tabu search on a moving core."""
