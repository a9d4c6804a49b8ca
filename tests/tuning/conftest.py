import random

import pytest

from aco_ray.cluster import driver

SOLVER = '''
def search(problem, run, *, x=0.9, y=0.5, mode="plain"):
    """Packs one item, whose profit is its number. It does best at x=0.3, whatever y is."""
    if mode == "broken":
        raise ValueError("broken on purpose")
    for _ in run.iterations():
        quality = 0.9 - abs(x - 0.3) + 0.03 * run.random.normal()
        run.record([min(max(int(100 * quality), 0), 99)])
'''


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A working folder with a solver of one's own, and knapsacks that hold one item of 100."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bowl.py").write_text(SOLVER)
    for name, scale in (("train/small", 1), ("train/large", 1000), ("held/other", 7)):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        profits = " ".join(str(scale * item) for item in range(1, 101))
        (tmp_path / f"{name}.dat").write_text(f"100 1 {100 * scale}\n{profits}\n{'1 ' * 100}\n1\n")
    return tmp_path


class Actors:
    """Stands in for Ray: `count` runs are under way at a time, and they end in a random order."""

    def __init__(self):
        self.count, self.patience, self.executed = 1, None, []

    def __call__(self, source, options, store, progress):
        order, waiting = random.Random(self.count), []
        while waiting := waiting + list(source.due()):
            if len(self.executed) == self.patience:
                raise KeyboardInterrupt
            number = waiting.pop(order.randrange(min(self.count, len(waiting))))
            run = source.run(number)
            try:
                result = run.execute()
            except ValueError as error:
                result = run.failure(error)
            self.executed.append(run.id)
            store.add(result)
            progress.count(result)
            source.settle(number, result)
            progress.refresh()
        store.flush()


@pytest.fixture
def actors(monkeypatch):
    monkeypatch.setattr(driver, "run_on_ray", stand_in := Actors())
    return stand_in
