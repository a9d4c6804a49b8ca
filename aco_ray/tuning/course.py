"""A tuning's runs as the dispatcher's `Source`: first the race, then the confirmation."""

from collections.abc import Mapping
from functools import cache
from threading import RLock

from aco_ray.problems.base import Problem
from aco_ray.results.aims import Outcome, outcome_of
from aco_ray.results.result import Result
from aco_ray.results.tunings import START, TuningRecord
from aco_ray.run import Run
from aco_ray.tuning.candidates import Candidate, is_setting
from aco_ray.tuning.setup import Setup
from aco_ray.tuning.space import Values


class Course:
    """Runs that are already stored are settled at once, and never become due."""

    def __init__(self, setup: Setup, stored: Mapping[str, Outcome]) -> None:
        self.setup, self.race = setup, setup.race()
        self.solvers = setup.plan.solvers()
        self.reused = 0
        self.candidate = cache(self._candidate)
        self.lock = RLock()  # for looking on from another thread
        self._stored = stored
        self._runs: list[Run] = []
        self._entries: dict[int, int] = {}  # by number, the race's own number for a run
        self._due: list[int] = []
        self._race_ids: list[list[str]] = []  # by candidate and pair
        self._confirmation_ids: dict[int, list[str]] = {}

    @property
    def most_runs(self) -> int:
        if self.race.winner is not None:
            return len(self._runs)
        return self.setup.budget + 2 * self.setup.confirming

    @property
    def undecided(self) -> int:
        return self.most_runs - len(self._runs)

    def record(self, command: str, started: str) -> TuningRecord:
        setup, race = self.setup, self.race
        with self.lock:
            sides = [START, race.winner] if race.winner else [START]
            confirmed = [self._confirmation_ids.get(who) for who in sides]
            return TuningRecord(
                name=setup.name,
                started=started,
                command=command,
                aim=setup.aim,
                budget=setup.budget,
                space={key: str(each) for key, each in setup.space.items()},
                logarithmic=[key for key, each in setup.space.items() if each.log],
                fixed=setup.fixed,
                held_out=bool(setup.tests),
                first_pairs=race.first_pairs,
                candidates=[self.written(number) for number in range(len(self._race_ids))],
                race=[list(ids) for ids in self._race_ids],
                finalists=race.finalists,
                winner=race.winner,
                confirmation=[ids for ids in confirmed if ids],
            )

    def written(self, candidate: int) -> Values:
        """A candidate's searched values, less those that its solver does not read."""
        values, settings = self.race.candidates[candidate], self.candidate(candidate).settings
        return {
            key: value for key, value in values.items() if key in settings or not is_setting(key)
        }

    def advance(self) -> bool:
        """Take every decision that the results so far allow. Says whether any run is due."""
        with self.lock:
            race = self.race
            while entries := race.due():
                for entry in entries:
                    self._enter(entry)
            if race.finalists and race.finalists[0] != START:
                self._confirm(START)  # early, to keep actors busy while the last results come in
            if race.winner is not None and race.winner != START:
                self._confirm(START)
                self._confirm(race.winner)
            return bool(self._due)

    def due(self) -> list[int]:
        self.advance()
        due, self._due = self._due, []
        return due

    def run(self, number: int) -> Run:
        return self._runs[number]

    def settle(self, number: int, result: Result) -> None:
        if number in self._entries:
            self.race.settle(self._entries[number], outcome_of(result.row, self.setup.aim))

    def _candidate(self, number: int) -> Candidate:
        values = self.race.candidates[number]
        return self.setup.start if number == START else self.setup.candidate(values)

    def _enter(self, entry: int) -> None:
        candidate, pair = self.race.entries[entry]
        self._entries[len(self._runs)] = entry
        id_ = self._add(candidate, *self.setup.race_pairs[pair])
        if pair == 0:
            self._race_ids.append([])
        self._race_ids[candidate].append(id_)
        if id_ in self._stored:
            self.race.settle(entry, self._stored[id_])

    def _confirm(self, candidate: int) -> None:
        if candidate not in self._confirmation_ids:
            pairs = (self.setup.fresh_pairs[pair] for pair in range(self.setup.confirming))
            self._confirmation_ids[candidate] = [self._add(candidate, *pair) for pair in pairs]

    def _add(self, candidate: int, problem: Problem, seed: int) -> str:
        run = Run(problem, self.candidate(candidate).on(problem), seed)
        if (id_ := run.id) in self._stored:
            self.reused += 1
        else:
            self._due.append(len(self._runs))
        self._runs.append(run)
        return id_
