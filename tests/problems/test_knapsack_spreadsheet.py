import pytest
from knapsack_files import Plain, numbers_of

from aco_ray import InputError, load

pytestmark = pytest.mark.filterwarnings("error")

CSV = """\
name,profit,weight,volume
Café table,1200.5,12,0.25
007,310,1500,1.5
Budget,18.6,7,2
capacity,,1510,4.5
"""
NUMBERS = Plain([1200.5, 310, 18.6], [[12, 1500, 7], [0.25, 1.5, 2]], [1510, 4.5])
NAMES = ["Café table", "007", "Budget"]


@pytest.fixture
def read(tmp_path):
    def read(content, format=None):
        path = tmp_path / "kit.dat"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(path, format)

    return read


def each_row(change):
    rows = [line.split(",") for line in CSV.splitlines()]
    return "".join(",".join(change(row, index)) + "\n" for index, row in enumerate(rows))


HEADER, *ITEMS, CAPACITY = CSV.splitlines(keepends=True)
SAVED = {
    "plain": CSV,
    "byte-order mark": CSV.encode("utf-8-sig"),
    "utf-16 with tabs": CSV.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decomposed accents": CSV.replace("é", "e\u0301"),
    "semicolons": "sep=;\n" + CSV.replace(",", ";").replace(".", ","),
    "grouped by points": CSV.replace(",", ";").replace(".", ",").replace("1500", "1.500"),
    "grouped by commas": CSV.replace("1500", '"1,500"').replace("1200.5", '"$1,200.50"'),
    "grouped by spaces": CSV.replace("1500", "1\u202f500"),
    "quoted": each_row(lambda row, _: [f' "{cell}" ' for cell in row]),
    "headings": CSV.replace("name,profit", " Item Name , PROFIT (EUR)").replace("capa", "CAPA"),
    "other words": CSV.replace("name,profit", "Gear,Value").replace("capacity", "Limit"),
    "column order": each_row(lambda row, _: [row[2], row[1], row[3], row[0]]),
    "notes": each_row(lambda row, index: [*row, '"fine, I think"' if index else "notes"]),
    "pandas index": each_row(lambda row, index: [str(index or ""), *row]),
    "empty margin": each_row(lambda row, _: ["", *row, ""]),
    "empty rows": CSV.replace("\n", "\n,,,\n\n"),
    "title": "Value of our kit, 2026,,\n\n" + CSV,
    "comments": "# from the stores\n" + CSV + "# checked\n",
    "capacity first": "".join([HEADER, CAPACITY, *ITEMS]),
    "total": "".join([HEADER, *ITEMS, "Total,1529.1,1519,3.75\n", CAPACITY]),
    "total of all rows": CSV + "Total,1529.1,3029,8.25\n",
    "total first": "".join([HEADER, "Total,1529.1,1519,3.75\n", *ITEMS, CAPACITY]),
    "total in other words": "".join([HEADER, *ITEMS, "Sum of all,1529.1,1519,\n", CAPACITY]),
    "unnamed total": "".join([HEADER, *ITEMS, CAPACITY, ",1529.1,1519,3.75\n"]),
    "fenced": f"```csv\n{CSV}```\n",
    "full-width digits": CSV.replace("310", "\uff13\uff11\uff10"),
    "exponents": CSV.replace("310", "3.1e2").replace(",12,", ",12.0,"),
}


@pytest.mark.parametrize("form", SAVED)
def test_tables_as_people_save_them(read, form):
    problem = read(SAVED[form])
    assert (numbers_of(problem), problem.item_names) == (NUMBERS, NAMES)
    assert (problem.layout, problem.resource_names) == ("csv", ["weight", "volume"])


@pytest.mark.parametrize(("encoding", "name"), [("cp1252", "Café table"), ("cp1251", "Палатка")])
def test_a_code_page_is_guessed_aloud(read, encoding, name):
    with pytest.warns(UserWarning, match=f"line 2: this is not UTF-8.*{encoding}"):
        problem = read(CSV.replace("Café table", name).encode(encoding))
    assert (numbers_of(problem), problem.item_names[0]) == (NUMBERS, name)


def test_one_stray_byte_leaves_the_other_names_alone(read):
    with pytest.warns(UserWarning, match="line 4: a byte that is not UTF-8"):
        problem = read(CSV.replace("007", "ü").encode().replace(b"Budget", b"B\xfcdget"))
    assert problem.item_names[:2] == ["Café table", "ü"]


def test_a_solution_shows_the_names(read):
    table = read(CSV).tables([2, 1])["items"]
    assert (table["name"], table["volume"]) == (["007", "Budget"], [1.5, 2])


def test_a_limit_on_the_count_of_items_is_a_resource_and_row_numbers_are_not(read):
    text = "No.,name,profit,items\n1,a,5,1\n2,b,6,1\n3,c,7,1\n4,capacity,,2\n"
    problem = read(text)
    assert (problem.resource_names, problem.item_names) == (["items"], ["a", "b", "c"])


def test_numbers_without_a_capacity_are_no_constraint_and_a_warning_says_so(read):
    with pytest.warns(UserWarning, match="row 5, column volume: there is no capacity"):
        assert read(CSV.replace("4.5", "")).resource_names == ["weight"]


def test_a_resource_that_is_headed_like_ids_is_not_dropped_in_silence(read):
    with pytest.warns(UserWarning, match="row 5, column number: this column is taken for ids"):
        read(CSV.replace("volume", "number"))


def test_an_item_may_have_total_in_its_name(read):
    assert read(CSV.replace("Budget", "Total station")).item_names[2] == "Total station"


def test_a_row_of_units_is_skipped_aloud(read):
    with pytest.warns(UserWarning, match="row 2: 'EUR kg m3' is taken for a note"):
        assert numbers_of(read("".join([HEADER, ",EUR,kg,m3\n", *ITEMS, CAPACITY]))) == NUMBERS


BAD = {
    "capacities slipped left": (CSV.replace(",,", ","), "row 5, column volume: .*slipped left"),
    "capacities cut off": (CSV.removesuffix(",4.5\n"), "row 5, column volume: .*the row ends"),
    "units in cells": (CSV.replace("5\n", "5 m3\n"), "row 2, column volume: .*'0.25 m3'"),
    "percentages": (CSV.replace("5\n", "5%\n"), "row 2, column volume: .*'0.25%'"),
    "no profit": (CSV.replace("profit", "p"), "row 1: the column profit is missing"),
    "no known heading": (CSV.replace("name,profit", "a,b"), "row 1: the column profit is missing"),
    "no capacity row": (CSV.replace(CAPACITY, ""), "row 4: expected a row named capacity"),
    "no capacities": (HEADER + "a,1,x,y\ncapacity,,,\n", "row 3: expected a capacity"),
    "two capacity rows": (CSV + CAPACITY, "row 6: expected one capacity row, but row 5"),
    "no items": (HEADER + CAPACITY, "expected a row for each item"),
    "text": (CSV.replace("1500", "heavy"), "row 3, column weight: .*'heavy'"),
    "text capacity": (CSV.replace("1510", "lots"), "row 5, column weight: .*'lots'"),
    "nan": (CSV.replace("310", "NaN"), "row 3, column profit: .*'NaN'"),
    "negative": (CSV.replace(",7,", ",-7,"), "row 4, column weight: .*'-7'"),
    "empty cell": (CSV.replace(",7,", ",,"), "row 4, column weight: .*Write 0"),
    "bare decimal comma": (CSV.replace("18.6", "18,6"), "row 4: expected 4 cells"),
    "open quote": (CSV.replace("007", '"007'), "row 3: expected a quoted cell to end"),
    "repeated heading": (CSV.replace("volume", "weight"), "'weight' would name two columns"),
    "two profits": (CSV.replace("volume", "Profit"), "two columns have this heading"),
    "wrong total": (CSV + "Total,5,5,5\n", "row 6, column profit: expected the total"),
    "thousands or decimals": ("name;profit;w\na;1.250;3\ncapacity;;4\n", "could be 1.25 or 1250"),
}


@pytest.mark.parametrize("fault", BAD)
def test_bad_tables_are_refused_with_the_place(read, fault):
    content, message = BAD[fault]
    with pytest.raises(InputError, match=message) as refusal:
        read(content)
    assert "kit.dat, row" in str(refusal.value)
