"""Simulated annealing for the knapsack: aco-ray instance=demo6 solver=examples/anneal.py"""

import math

import numpy as np


def search(problem, run, *, heat=0.3, cooling=0.998, moves=20):
    """A move adds an item, then drops random others until all fit again."""
    profits, weights = problem.profits, problem.weights.T
    fitting = np.flatnonzero((weights <= problem.capacities).all(axis=1))
    taken, room = [], problem.capacities
    profit = best = run.record(taken)
    temperature = heat * profits.mean()

    for _ in run.iterations():
        for item in run.random.choice(fitting, moves) if len(fitting) else ():
            if item in taken:
                continue
            kept, left, gain = list(taken), room - weights[item], profits[item]
            while left.min() < 0 and kept:
                dropped = kept.pop(run.random.integers(len(kept)))
                left, gain = left + weights[dropped], gain - profits[dropped]
            if gain >= temperature * math.log(1 - run.random.random()):
                taken, room, profit = [*kept, item], left, profit + gain
                if profit > best:
                    best = run.record(taken)
        temperature *= cooling
