import pytest

from aco_ray.text import counting_order, inert, listing


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("", ""),
        ("a", "a"),
        ("ab", "a and b"),
        ("abc", "a, b and c"),
        ("abcde", "a, b, c and 2 more"),
    ],
)
def test_listing(names, expected):
    assert listing(names, 3) == expected


def test_names_sort_as_people_count():
    names = ["set:10", "gk10", "set:2", "gk2"]
    assert sorted(names, key=counting_order) == ["gk2", "gk10", "set:2", "set:10"]


@pytest.mark.parametrize("text", ["=1+1", " =A1", "+A1", "-2+3", "@SUM(1)", "\tx", "\r=1"])
def test_a_formula_is_marked_as_text(text):
    assert inert(text) == f"'{text}"


@pytest.mark.parametrize("cell", ["a=b", "-5", "+0.5", "-", "", -5, None])
def test_other_cells_are_left_alone(cell):
    assert inert(cell) is cell
