"""Finding the instance of a stored run, for `solution` and `verify`."""

from collections.abc import Iterable, Mapping
from typing import Any

from aco_ray.errors import InputError
from aco_ray.problems.base import Problem
from aco_ray.problems.catalogue import public_names
from aco_ray.problems.kinds import STORED_KINDS
from aco_ray.problems.loading import load_all, shipped_names
from aco_ray.results.instances import read_instance
from aco_ray.results.names import unversioned

FORMAT_HELP = "how to read --instance, as format= was in the sweep: a layout, or your own reader.py"


def given_instances(sources: Iterable[str], format: str | None = None) -> dict[str, Problem]:
    """The problems that `--instance` names, by `instance_id`."""
    return {problem.digest: problem for source in sources for problem in load_all(source, format)}


def instance_of(run: Mapping[str, Any], out: str, given: Mapping[str, Problem]) -> Problem:
    """The very instance that a run solved: one that is given, stored, or built in."""
    name, instance_id = run["instance"], run["instance_id"]
    problem = given.get(instance_id) or read_instance(out, str(instance_id))
    # A stored name is never taken for a path, which could lead to code.
    if problem is None and (name in shipped_names() or name in public_names()):
        problem = given_instances([name]).get(instance_id)
    if problem is None:
        stored = run["problem"] in STORED_KINDS
        why = f"{out} does not hold it" if stored else "results never hold a problem's code"
        reader = "" if stored else " If a reader of yours made it, add --format READER.py."
        changed = " It is not among those given." if given else ""
        if unversioned(name) in {other.name for other in given.values()}:
            changed = " The one given differs from it: has the file changed since?"
        raise InputError(f"{name} needs --instance FILE, because {why}.{reader}{changed}")
    return problem
