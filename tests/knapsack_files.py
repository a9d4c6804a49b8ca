"""Small knapsack files in each layout, written by no code of the package."""

import textwrap
from typing import NamedTuple

import numpy as np

LAYOUTS = ("orlib", "mknap2", "capacities_first", "capacities_last")


class Plain(NamedTuple):
    profits: list
    weights: list
    capacities: list


def random_knapsack(items, constraints, seed=0):
    random = np.random.default_rng(seed)
    weights = random.integers(1, 100, (constraints, items))
    profits = weights.sum(axis=0) + random.integers(100, 500, items)
    capacities = np.maximum(weights.sum(axis=1) // 2, weights.max(axis=1))
    return Plain(profits.tolist(), weights.tolist(), capacities.tolist())


def rows_of(knapsack, layout, optimum=None):
    profits, weights, capacities = knapsack
    stated = [] if optimum is None else [optimum]
    header = [len(profits), len(capacities), *stated]
    items = [list(item) for item in zip(profits, *weights, strict=True)]
    return {
        "orlib": [header, profits, *weights, capacities],
        "mknap2": [header[1::-1], profits, capacities, *weights, *([stated] if stated else [])],
        "capacities_first": [header, capacities, *items],
        "capacities_last": [header, *items, capacities],
    }[layout]


def text_of(rows, wrapping="rows"):
    """`wrapping` is a count of numbers to a line, or one of the styles named here."""
    lines = [" ".join(map(str, row)) for row in rows]
    if wrapping == "one line":
        lines = [" ".join(lines)]
    elif wrapping == "one number a line":
        lines = " ".join(lines).split()
    elif wrapping == "flowing":
        lines = [lines[0], *textwrap.wrap(" ".join(lines[1:]), 72)]
    elif wrapping == "rows of 40 characters":
        lines = [piece for line in lines for piece in textwrap.wrap(line, 40)]
    elif wrapping != "rows":
        pieces = [row[at : at + wrapping] for row in rows for at in range(0, len(row), wrapping)]
        lines = [" ".join(map(str, piece)) for piece in pieces]
    return "\n".join(lines) + "\n"


def numbers_of(problem):
    return Plain(problem.profits.tolist(), problem.weights.tolist(), problem.capacities.tolist())


SINGLE_STYLES = ("coursera", "kplib", "with solution", "labelled", "jooken", "ids from 1")


def single_text(knapsack, style, taken=None):
    """A knapsack of one constraint. `taken` is a 0 or 1 for each item, for styles that hold it."""
    profits, [weights], [capacity] = knapsack
    count, items = len(profits), [list(item) for item in zip(profits, weights, strict=True)]
    taken = taken or [0] * count
    if style == "labelled":
        optimum = sum(profit * bit for profit, bit in zip(profits, taken, strict=True))
        lines = [f"{at + 1},{p},{w},{taken[at]}\n" for at, (p, w) in enumerate(items)]
        return f"kp_1\nn {count}\nc {capacity}\nz {optimum}\ntime 0.00\n{''.join(lines)}-----\n\n"
    rows = {
        "coursera": [[count, capacity], *items],
        "kplib": [[], [count], [capacity], [], *items],
        "with solution": [[count, capacity], *items, taken],
        "jooken": [[count], *([at, *item] for at, item in enumerate(items)), [capacity]],
        "ids from 1": [[count], *([at, *item] for at, item in enumerate(items, 1)), [capacity]],
    }
    return text_of(rows[style])
