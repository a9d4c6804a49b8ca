"""Knapsack files, in any layout. The content decides, never the file's name."""

import warnings
from pathlib import Path

from aco_ray.errors import InputError
from aco_ray.problems.catalogue import recognise
from aco_ray.problems.files.sheet import Header, find_header, read_sheet
from aco_ray.problems.files.text import read_text
from aco_ray.problems.knapsack.detection import choose_reading
from aco_ray.problems.knapsack.layouts import LAYOUTS, Numbers
from aco_ray.problems.knapsack.model import Knapsack
from aco_ray.problems.knapsack.plausibility import can_reach_optimum
from aco_ray.problems.knapsack.spreadsheet import HEADINGS, read_spreadsheet
from aco_ray.problems.knapsack.stream import Stream

FORMATS = (*dict.fromkeys(layout.name for layout in LAYOUTS), "csv")


def read_knapsacks(path: Path, format: str | None = None) -> list[Knapsack]:
    """The file's problems, named `stem`, or `stem:1`, `stem:2`, ... if there are several."""
    problems = _read(read_text(path), path, format)
    for number, problem in enumerate(problems, start=1):
        problem.name = path.stem if len(problems) == 1 else f"{path.stem}:{number}"
        if benchmark := recognise(problem.profits, problem.weights, problem.capacities):
            problem.best_known = benchmark.best_known
    return problems


def _read(text: str, path: Path, format: str | None) -> list[Knapsack]:
    if format not in (None, "csv"):
        return _read_numbers(text, path, format)
    header = find_header(text, HEADINGS)
    if not format and not (header.columns_found and header.is_followed):
        try:
            return _read_numbers(text, path, None)
        except InputError:
            if not _is_table(text, header):  # else the table's reader knows better what is wrong
                raise
    return [read_spreadsheet(read_sheet(text, str(path), header), path.stem)]


def _is_table(text: str, header: Header) -> bool:
    """Whether words head the cells, and most lines have cells."""
    lines = [line for line in text[:100_000].split("\n")[header.line - 1 :] if line.strip()]
    headings = lines[0].split(header.delimiter) if lines else []
    has_words = sum(heading.strip('" ')[:1].isalpha() for heading in headings) > 1
    return has_words and 2 * sum(header.delimiter in line for line in lines) > len(lines)


def _read_numbers(text: str, path: Path, format: str | None) -> list[Knapsack]:
    reading = choose_reading(Stream(text, str(path)), format)
    headers = [part for part in reading.parts if part.name == "header"][reading.is_counted :]
    problems = [
        _knapsack(numbers, f"{path}, line {reading.stream.line_of(part.start)}")
        for numbers, part in zip(reading.problems, headers, strict=True)
    ]
    for problem in problems:
        problem.layout = reading.layout.name
    return problems


def _knapsack(numbers: Numbers, place: str) -> Knapsack:
    try:
        problem = Knapsack(*numbers[:3], best_known=numbers.optimum)
    except InputError as error:
        raise InputError(f"{place} on: {error}") from None
    if not can_reach_optimum(numbers):
        message = f"{place}: no solution can reach the stated optimum, {numbers.optimum:.15g}."
        warnings.warn(message, stacklevel=1)
    return problem
