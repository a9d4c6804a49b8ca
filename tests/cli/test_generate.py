from itertools import compress, product

import pytest

import aco_ray
from aco_ray import InputError
from aco_ray.cli.generate import main
from aco_ray.problems.fab.generator import generate_fab
from aco_ray.problems.knapsack.generator import generate_chubeas, generate_gk


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("kind", "generate"), [("chubeas", generate_chubeas), ("gk", generate_gk)])
def test_a_knapsack_follows_the_options(kind, generate, capsys):
    assert main(f"{kind} new/k.dat --items 9 --constraints 2 --tightness .3 --seed 4".split()) == 0
    expected = generate(items=9, constraints=2, tightness=0.3, seed=4)
    assert aco_ray.load("new/k.dat").digest == expected.digest
    assert "new/k.dat: 9 items, 2 constraints, optimum unknown" in capsys.readouterr().out


def test_a_fab_follows_the_options():
    controls = {"lots": 30, "orders": 4, "weeks": 3, "fabs": 2, "products": 2, "wafers": 500}
    controls |= {"demand": 333, "tightness": 0.9, "early_spare": 0.5, "seed": 1}
    main(["fab", "f", *(f"--{name.replace('_', '-')}={value}" for name, value in controls.items())])
    fab = aco_ray.load("f")
    assert (fab.digest, fab.best_known) == (generate_fab(**controls).digest, 0)


def test_a_proven_optimum_is_that_of_brute_force():
    main(["gk", "k.dat", "--items", "12", "--constraints", "3", "--prove"])
    knapsack = aco_ray.load("k.dat")
    assert knapsack.best_known == max(
        sum(compress(knapsack.profits, taken))
        for taken in product((0, 1), repeat=12)
        if (knapsack.weights @ taken <= knapsack.capacities).all()
    )


@pytest.mark.parametrize(("kind", "file"), [("gk", "mine"), ("fab", "mine/orders.csv")])
def test_nothing_is_replaced_without_force(kind, file, tmp_path):
    mine = tmp_path / file
    mine.parent.mkdir(exist_ok=True)
    mine.write_text("precious")
    with pytest.raises(InputError, match=f"{file} exists.*--force"):
        main([kind, "mine"])
    assert (mine.read_text(), list(mine.parent.iterdir())) == ("precious", [mine])
    main([kind, "mine", "--force"])
    assert mine.read_text() != "precious"


def test_force_leaves_other_files_alone(tmp_path):
    (tmp_path / "notes.txt").write_text("precious")
    main(["fab", ".", "--force"])
    assert (tmp_path / "notes.txt").read_text() == "precious"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["gk", ".", "--force"], "is a folder"),
        (["fab", "file", "--force"], "Cannot write file"),
        (["gk", "file/k.dat"], "Cannot write file"),
        (["gk", "k" * 300], "Cannot write"),
        (["gk", "k.dat", "--items", "0"], "items=0"),
        (["fab", "f", "--tightness", "nan"], "tightness=nan"),
    ],
)
def test_a_mistake_writes_nothing(arguments, message, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=message):
        main(arguments)
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


@pytest.mark.parametrize("kind", ["chubeas", "gk", "fab"])
def test_help_gives_the_defaults(kind, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([kind, "--help"])
    assert "(default: 0)" in " ".join(capsys.readouterr().out.split())


def test_the_home_of_an_unknown_user_is_an_ordinary_name(tmp_path):
    assert main(["gk", "~no-such-user/k.dat", "--items", "5"]) == 0
    assert (tmp_path / "~no-such-user/k.dat").is_file()
