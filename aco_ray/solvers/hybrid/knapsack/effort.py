"""How the tactics share a run's work: by a first guess, and by who has lately found the best.

Work is counted rather than timed, so that a seed repeats.
"""

from collections.abc import Sequence

MEMORY = 0.75  # what is left of old credit after each new best
LEARNT = 0.6  # of the work follows credit, and the rest the first guess
HEAD_START = 10_000_000  # the first tactic often ends an easy run before the others are set up


class Effort:
    def __init__(self, guess: Sequence[float]) -> None:
        self._guess = guess
        self._credit = list(guess)
        self._due = [0.0, *(HEAD_START / share for share in guess[1:])]

    def next_tactic(self) -> int:
        return self._due.index(min(self._due))

    def charge(self, tactic: int, work: float, gained: bool) -> None:
        if gained:
            self._credit = [MEMORY * credit for credit in self._credit]
            self._credit[tactic] += 1 - MEMORY
        share = LEARNT * self._credit[tactic] + (1 - LEARNT) * self._guess[tactic]
        self._due[tactic] += work / share
