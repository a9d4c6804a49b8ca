"""New candidates: spread over the space at first, and then by Optuna's TPE."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution

from aco_ray.errors import InputError
from aco_ray.tuning.space import Space, Values

LEAST_TO_LEARN_FROM = 10
GUIDED_TRIES, BLIND_TRIES = 4, 5000  # for one candidate that is both allowed and new
STRATA = 10


class Proposer:
    """Keeps the candidates. The first is the starting settings, which may lie outside the space.

    `identify` gives equal results for values that make the same runs, and raises `InputError` for
    values that are not allowed.
    """

    def __init__(
        self,
        space: Space,
        start: Values,
        identity: Hashable,
        identify: Callable[[Values], Hashable],
        seed: int,
    ) -> None:
        self.space = space
        self.candidates = [start]
        self.refusal: InputError | None = None  # the latest
        self._identify, self._identities = identify, {identity}
        self._tried: set[tuple[Any, ...]] = set()
        self._is_used_up = False
        self._random = np.random.default_rng(seed)
        decks = [self._deck(STRATA if each.ordered else int(each.size)) for each in space.values()]
        self._blind = (dict(zip(space, places, strict=True)) for places in zip(*decks, strict=True))
        self._distributions: dict[str, BaseDistribution] = {
            key: FloatDistribution(0, 1)
            if each.ordered
            else CategoricalDistribution([(n + 0.5) / each.size for n in range(int(each.size))])
            for key, each in space.items()
        }

    def propose(self, count: int, standings: Sequence[int]) -> list[Values]:
        """Add `count` candidates, or as many as the space has left."""
        known = len(self.candidates)
        if count > 0 and not self._is_used_up:
            study = self._study(standings) if len(standings) >= LEAST_TO_LEARN_FROM else None
            self._is_used_up = not all(self._add_one(study) for _ in range(count))
        return self.candidates[known:]

    def _add_one(self, study: optuna.Study | None) -> bool:
        if study is not None:
            for _ in range(GUIDED_TRIES):
                trial = study.ask(self._distributions)
                if self._admit(trial.params):
                    return True
                study.tell(trial, len(self.candidates))  # it is of no use, so it comes last
        return any(map(self._admit, islice(self._blind, BLIND_TRIES)))

    def _admit(self, places: dict[str, float]) -> bool:
        values = {key: each.at(places[key]) for key, each in self.space.items()}
        if tuple(values.values()) in self._tried:
            return False
        self._tried.add(tuple(values.values()))
        try:
            identity = self._identify(values)
        except InputError as error:
            self.refusal = error
            return False
        if is_new := identity not in self._identities:
            self._identities.add(identity)
            self.candidates.append(values)
        return is_new

    def _deck(self, strata: int) -> Iterator[float]:
        """Places that visit every stratum before any is visited again."""
        while True:
            places = (self._random.permutation(strata) + self._random.random(strata)) / strata
            yield from places.tolist()

    def _study(self, standings: Sequence[int]) -> optuna.Study:
        """A new study each time, as the standings change. TPE needs no more than their order."""
        seed = int(self._random.integers(2**32))
        sampler = optuna.samplers.TPESampler(n_startup_trials=1, multivariate=True, seed=seed)
        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.WARNING)  # it would announce every study
        study = optuna.create_study(sampler=sampler)
        optuna.logging.set_verbosity(verbosity)
        for rank, candidate in sorted(enumerate(standings), key=lambda ranked: ranked[1]):
            values = self.candidates[candidate]
            places = {key: each.place_of(values[key]) for key, each in self.space.items()}
            if None not in places.values():
                told = {"params": places, "distributions": self._distributions, "value": rank}
                study.add_trial(optuna.trial.create_trial(**told))  # type: ignore[arg-type]
        return study
