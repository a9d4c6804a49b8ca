"""Mistakes that show while an ant is built, told from the kernel's notes."""

from aco_ray.errors import InputError
from aco_ray.problems.custom.construction import (
    BAD_COUNT,
    BAD_NUMBER,
    ENDLESS,
    INFEASIBLE,
    LANE,
    UNIMPROVED,
    Fault,
)
from aco_ray.problems.custom.functions import (
    CANDIDATES,
    FEASIBLE,
    IMPROVE,
    OBJECTIVE,
    Functions,
    raised,
    shortened,
)
from aco_ray.problems.custom.variables import Variables


def explained(error: Exception, functions: Functions, work: Variables) -> InputError:
    role, component, built, step, returned = work["notes"][:LANE].tolist()
    own, improved = work["steps"][:built].tolist(), work["improved"][: max(returned, 0)].tolist()
    steps = own if step == UNIMPROVED else improved[:step]
    components, max_steps = len(work["candidates"]), len(work["steps"])
    if not isinstance(error, Fault):
        return functions.blame(role, component, steps, raised(error))

    (fault,) = error.args
    if fault == ENDLESS:
        advice = (
            f"is still true, and max_steps={max_steps}. An ant stops when nothing is feasible, so "
            "apply must change what feasible reads. If a component may be taken more than once, "
            "raise max_steps."
        )
        return functions.blame(FEASIBLE, component, steps, advice)
    if fault == BAD_NUMBER:
        wanted = "a number from 0 up"
        if role == OBJECTIVE:
            wanted = "a finite number; for a dead end, return a penalty"
        advice = f"returned {work['number'][0]}, but must return {wanted}."
        return functions.blame(role, component, steps, advice)
    if fault == BAD_COUNT:
        wanted = f"how many components it wrote into out, from 0 to {components}"
        if role == IMPROVE:
            wanted = f"the new number of steps, from 0 to max_steps={max_steps}"
        return functions.blame(role, 0, steps, f"returned {returned}, but must return {wanted}.")

    why_not = "is not feasible"
    if not 0 <= component < components:
        why_not = f"is no component: they go from 0 to {components - 1}"
    if step == UNIMPROVED:
        advice = (
            f"gave {component}, which {why_not}."
            if fault == INFEASIBLE
            else f"returned 0, but component {component} is feasible. An ant may stop only when "
            "nothing is: where the usual candidates have run out, give others."
        )
        return functions.blame(CANDIDATES, 0, own, advice)
    advice = (
        f"which do not replay: {component}, at step {step}, {why_not}."
        if fault == INFEASIBLE
        else f"which are unfinished: component {component} is still feasible after them."
    )
    return functions.blame(IMPROVE, 0, own, f"gave the steps {shortened(improved)}, {advice}")
