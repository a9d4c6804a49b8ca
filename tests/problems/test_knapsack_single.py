"""Files with one constraint."""

import gzip
from itertools import product

import numpy as np
import pytest
from knapsack_files import (
    SINGLE_STYLES,
    Plain,
    numbers_of,
    random_knapsack,
    rows_of,
    single_text,
    text_of,
)

from aco_ray import InputError
from aco_ray.problems.loading import load_all

pytestmark = pytest.mark.filterwarnings("error")

KNAPSACK = random_knapsack(items=9, constraints=1)
COURSERA, JOOKEN = single_text(KNAPSACK, "coursera"), single_text(KNAPSACK, "jooken")


@pytest.fixture
def read(tmp_path):
    def read(content, format=None, name="kp.txt"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_all(tmp_path / name, format)

    return read


@pytest.mark.parametrize("items", [3, 4, 5, 2000])
@pytest.mark.parametrize("style", SINGLE_STYLES)
def test_each_style_at_any_size(read, style, items):
    knapsack = random_knapsack(items, 1)
    [problem] = read(single_text(knapsack, style))
    assert (numbers_of(problem), problem.layout, problem.best_known) == (knapsack, "single", None)


@pytest.mark.parametrize("items", [1, 2])
@pytest.mark.parametrize("style", SINGLE_STYLES)
def test_the_format_settles_the_smallest(read, style, items):
    knapsack = random_knapsack(items, 1)
    assert numbers_of(read(single_text(knapsack, style), "single")[0]) == knapsack


@pytest.mark.parametrize("style", SINGLE_STYLES)
def test_several_in_a_file(read, style):
    several = [random_knapsack(5 + seed, 1, seed) for seed in range(3)]
    problems = read("".join(single_text(knapsack, style) for knapsack in several))
    assert list(map(numbers_of, problems)) == several
    assert problems[2].name == "kp:3"


@pytest.mark.parametrize("style", ["coursera", "kplib", "jooken"])
@pytest.mark.parametrize(("separator", "mark"), [(" ", "."), (",", "."), (";", ","), ("\t", ",")])
def test_decimals_and_large_capacities(read, style, separator, mark):
    knapsack = Plain([0.125126, 19.5, 7, 3], [[56.25, 8e9, 4.5, 9e9]], [10_000_000_000.5])
    text = single_text(knapsack, style).replace(" ", separator).replace(".", mark)
    assert numbers_of(read(text)[0]) == knapsack


@pytest.mark.parametrize("style", ["with solution", "labelled"])
def test_an_optimum_in_the_file_is_the_best_known_value(read, style):
    profits, [weights], [capacity] = KNAPSACK
    fitting = [bits for bits in product((0, 1), repeat=9) if np.dot(bits, weights) <= capacity]
    best = max(fitting, key=lambda bits: np.dot(bits, profits))
    assert read(single_text(KNAPSACK, style, best))[0].best_known == np.dot(best, profits)


def test_a_solution_that_cannot_be_the_best_is_not_taken_for_it(read):
    assert read(single_text(KNAPSACK, "with solution", [1] + [0] * 8))[0].best_known is None
    with pytest.warns(UserWarning, match="exceeds the capacity"):
        assert read(single_text(KNAPSACK, "with solution", [1] * 9))[0].best_known is None


def test_gzip_is_unpacked_within_the_size_limit(read, monkeypatch):
    packed = gzip.compress(JOOKEN.encode())
    [problem] = read(packed, name="hard.in.gz")
    assert (numbers_of(problem), problem.name) == (KNAPSACK, "hard")
    with pytest.raises(InputError, match="damaged or cut off"):
        read(packed[:-9])
    monkeypatch.setattr("aco_ray.problems.files.text.MOST_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read(gzip.compress(b" " * 2000))


@pytest.mark.parametrize("style", SINGLE_STYLES)
def test_a_lost_or_doubled_line_of_numbers_is_refused(read, style):
    lines = single_text(KNAPSACK, style).splitlines(keepends=True)
    for at, line in enumerate(lines):
        if line[0].isdigit() and not line.startswith("0 0"):
            for damaged in ([], [line, line]):
                with pytest.raises(InputError):
                    read("".join(lines[:at] + damaged + lines[at + 1 :]))


BAD = {
    "cut off": (COURSERA.replace("9 ", "10 ", 1), "line 10: expected item 10 of 10.*file ends"),
    "surplus": (COURSERA + "5 5\n", "line 11: expected the end of the file after 9 items"),
    "short solution": (COURSERA + "0 1 0\n", "line 11: .*or a 0 or 1 for each"),
    "capacity first": ("50 3\n4 5\n6 7\n8 9\n", "number of items comes before the capacity"),
    "no capacity": (JOOKEN[: JOOKEN.rindex("\n", 0, -1)], "expected the capacity after 9 items"),
    "wrong id": (JOOKEN.replace("\n4 ", "\n7 "), "line 6: expected item 5 of 9.*the id 4"),
    "text": (COURSERA.replace("\n", "\n4 x\n", 1), "line 2: expected item 1 of 9.*'4 x'"),
    "negative": (COURSERA.replace("\n", "\n-", 1), "line 2: expected a number from 0"),
    "two sizes, and no capacity": (
        text_of(rows_of(KNAPSACK, "capacities_last")[:-1]),
        "If the second number is the capacity, pass format=single",
    ),
}


@pytest.mark.parametrize("fault", BAD)
def test_bad_files_are_refused_with_the_true_cause(read, fault):
    content, message = BAD[fault]
    with pytest.raises(InputError, match=message):
        read(content)
