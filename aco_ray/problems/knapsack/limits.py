"""How large a knapsack may be."""

MOST_WEIGHTS = 25_000_000
LONGEST_SIDE = 1_000_000


def size_fault(items: float, constraints: float) -> str | None:
    """Why a problem of this size is refused, if it is. The two sizes may be given in any order."""
    if max(items, constraints) <= LONGEST_SIDE and items * constraints <= MOST_WEIGHTS:
        return None
    return (
        f"a problem of {items:.15g} × {constraints:.15g} is above the size limit: {MOST_WEIGHTS:,} "
        f"weights, and {LONGEST_SIDE:,} items or constraints."
    )
