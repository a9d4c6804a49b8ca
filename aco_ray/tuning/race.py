"""The race: which candidate runs on which pair next, and which one wins. It knows no Ray.

Runs are numbered as they are decided. A decision sees the results of all runs but the last `lag`,
and waits for exactly those. So actors always have work, and neither their number nor the order in
which they finish can change the course.
"""

import math
from collections.abc import Iterator

import numpy as np

from aco_ray.errors import InputError
from aco_ray.results.aims import Outcome
from aco_ray.tuning.proposals import Proposer
from aco_ray.tuning.space import Space, size_of
from aco_ray.tuning.standings import ranking, standings

ROUNDS = 25
# Shares of the budget. Up to the first, all runs go to newcomers. Up to the second, half go to the
# leaders, and after it all do. At the third the finalists are chosen.
OPENING, ENTRIES_CLOSE, FINAL = 0.4, 0.7, 0.88
FINALISTS = 4
FIELD_SHARE = 0.25  # of all candidates: the leaders at first, who then dwindle to the finalists
LAG = 48  # keeps 32 actors busy although runs differ in length


def least_budget(space: Space) -> int:
    """Enough to try each listed word, and two candidates for each setting."""
    words = max((each.size for each in space.values() if not each.ordered), default=0)
    return 5 * int(min(size_of(space) + 1, max(2 * len(space) + 2, words + 1)))


class Race:
    def __init__(self, proposer: Proposer, budget: int, instances: int) -> None:
        self.candidates = proposer.candidates
        self.entries: list[tuple[int, int]] = []  # the candidate and the pair of each run
        self.leader: int | None = None
        self.finalists: list[int] = []
        self.winner: int | None = None
        # A large budget buys surer first looks as well as more of them, as does a small space.
        for_all = int(OPENING * budget / (size_of(proposer.space) + 1))
        self.first_pairs = max(2, round(math.sqrt(budget / 75)), for_all)
        self._proposer, self._budget, self._instances = proposer, budget, instances
        self._lag = max(min(LAG, budget // 3), budget // 8)
        self._depths: list[int] = []  # by candidate, the pairs that it has been given
        self._results: list[list[Outcome]] = []  # by candidate, all that decisions may see
        self._unseen: dict[int, Outcome] = {}
        self._given = self._seen = self._awaited = 0  # counts of runs
        self._decisions = self._decide()

    def due(self) -> range:
        """The runs that have been decided on since the last call."""
        while self.winner is None and self._catch_up():
            self._awaited = next(self._decisions, 0)
        due, self._given = range(self._given, len(self.entries)), len(self.entries)
        return due

    def settle(self, number: int, outcome: Outcome) -> None:
        self._unseen[number] = outcome

    def _decide(self) -> Iterator[int]:
        """The whole race. It yields how many of the first runs must finish before it goes on."""
        budget, entries = self._budget, self.entries
        # The last newcomers' results must be in by the final, without a wait.
        close = min(ENTRIES_CLOSE, FINAL - 0.02 - self._lag / budget)
        newcomers = np.array([0, OPENING, (OPENING + close) / 2]) * budget / self.first_pairs
        fields = [max(FINALISTS, FIELD_SHARE * newcomers[-1]), FINALISTS]

        # The start is likelier to be good than a stranger, so a little bad luck must not drop it.
        self._admit(self.first_pairs + budget // 75)
        all_entered = 0
        while len(entries) < FINAL * budget:
            yield len(entries) - self._lag
            order = self._standings()
            end = min(len(entries) + math.ceil(budget / ROUNDS), math.ceil(FINAL * budget))
            wanted = math.ceil(np.interp(end / budget, [0, OPENING, close], newcomers))
            for _ in self._proposer.propose(max(wanted, 2) - len(self.candidates), order):
                self._admit(self.first_pairs)
                all_entered = len(entries)
            self._check_rivals()
            size = round(2 ** np.interp(end / budget, [OPENING, FINAL], np.log2(fields)))
            self._level(self._field(order, size), end)

        yield max(len(entries) - self._lag, all_entered)
        self.finalists = self._field(self._standings(), FINALISTS)
        self._level(self.finalists, budget)
        yield len(entries)
        rivals = sorted(self.finalists)  # so that a tie goes to the start
        shared = min(self._depths[each] for each in rivals)
        best_first = ranking([self._results[each][:shared] for each in rivals], self._instances)
        self.winner = self.leader = rivals[best_first[0]]

    def _catch_up(self) -> bool:
        """Take in results up to the awaited one, and say whether they were all there."""
        while self._seen < self._awaited and self._seen in self._unseen:
            candidate, _ = self.entries[self._seen]
            self._results[candidate].append(self._unseen.pop(self._seen))
            self._seen += 1
        return self._seen >= self._awaited

    def _standings(self) -> list[int]:
        order = standings(self._results, self._instances, self.first_pairs)
        self.leader = order[0] if len(order) > 1 else None
        return order

    def _field(self, order: list[int], size: int) -> list[int]:
        """The leaders. While too few have results, the others make up the number."""
        return list(dict.fromkeys([*order, *range(len(self.candidates))]))[:size]

    def _admit(self, pairs: int) -> None:
        self._depths.append(0)
        self._results.append([])
        for _ in range(pairs):
            self._advance(len(self._depths) - 1)

    def _level(self, field: list[int], end: int) -> None:
        """Give each run up to number `end` to the candidate that has had the fewest."""
        while len(self.entries) < end:
            self._advance(min(field, key=self._depths.__getitem__))

    def _advance(self, candidate: int) -> None:
        self.entries.append((candidate, self._depths[candidate]))
        self._depths[candidate] += 1

    def _check_rivals(self) -> None:
        if len(self.candidates) == 1:
            reason = self._proposer.refusal or "All of it gives the same runs."
            raise InputError(f"The space has no candidate besides the starting settings. {reason}")
