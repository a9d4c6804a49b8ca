"""Random numbers for users' hooks."""

from typing import Any

from aco_ray.colony.streams import uniform as draw


def uniform(state: Any) -> float:
    """A number from 0 up to, but not including, 1, for `candidates` and `improve`.

    It comes from the stream of the ant's lane, so a seed repeats a run on any number of threads.
    """
    return draw(state._stream)
