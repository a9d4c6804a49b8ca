"""A sweep's progress, with the leader so far."""

from collections.abc import Callable
from time import monotonic

from aco_ray.results.tunings import START
from aco_ray.sweeps.progress import SweepProgress
from aco_ray.tuning.course import Course
from aco_ray.tuning.space import assignments

NEWS_SECONDS = 2.0  # the least between two lines on the leader
SAVE_SECONDS = 15.0


class TuningProgress(SweepProgress):
    """It calls `save` now and then, so that a report can be made of a tuning that is under way."""

    def __init__(self, course: Course, save: Callable[[], object]) -> None:
        super().__init__(course.most_runs, course.reused)
        self._course, self._save = course, save
        self._leader: int | None = None
        self._next_news, self._next_save = 0.0, monotonic() + SAVE_SECONDS

    def refresh(self, actors: int | None = None) -> None:
        course = self._course
        with course.lock:
            # Stored runs come to light as the race goes on. They say nothing of the time left.
            self.done += course.reused - self._already_done
            self._already_done, self._total = course.reused, course.most_runs
            if self._bar is not None:
                self._bar.total = self._total
            self._show_leader(course.race.leader)
        if monotonic() >= self._next_save:
            self._save()
            self._next_save = monotonic() + SAVE_SECONDS
        super().refresh(actors)

    def _show_leader(self, leader: int | None) -> None:
        if leader is not None and leader != self._leader and monotonic() >= self._next_news:
            who = "the start, " * (leader == START) + assignments(self._course.written(leader))
            self.say(f"Leader after {self.done + self.failed:,} runs: {who}")
            self._leader, self._next_news = leader, monotonic() + NEWS_SECONDS
