"""The paper's general formula for Dynamic Impact."""

import math


def dynamic_impact(gain: float, used: float, remaining: float) -> float:
    """Equation 5: a component's gain, over the share of the remaining resource that it uses.

    `gain` is (f(s + e) - f(s)) * A, by how much the objective gets better. `remaining` is Ω(s), and
    `used` is Ω(s) - Ω(s + e). A gain that uses nothing has infinite impact.
    """
    if used == 0:
        return math.inf if gain > 0 else float(gain)
    return gain / (used / remaining)
