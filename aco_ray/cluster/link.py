"""What passes between the driver's main thread and Ray's."""

import threading
from queue import SimpleQueue

from aco_ray.results.result import Result


class Link:
    def __init__(self) -> None:
        self.news: SimpleQueue[Result | str] = SimpleQueue()
        self.stop = threading.Event()
        self.ended = threading.Event()
        self.error: BaseException | None = None
        self.turns = 0  # of the dispatcher's loop: its sign of life
        self.actors = 0
