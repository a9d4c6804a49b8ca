"""A part's schedule under local search. It may overfill slots, but keeps rules 1, 2 and 4."""

from typing import NamedTuple

import numpy as np

from aco_ray.jit import inlined, kernel
from aco_ray.solvers.hybrid.fab.rules import (
    AXES,
    MOVED,
    ORDER,
    OUT,
    REASSIGNED,
    SLOT,
    Rules,
    account_on,
    unsigned,
    weight_on,
)

NONE = -1


class Plan(NamedTuple):
    """The lots of an account form a ring, so that one can join, leave or be drawn at once."""

    accounts: np.ndarray  # (lots, AXES)
    following: np.ndarray  # (lots, AXES) the next lot in the ring
    preceding: np.ndarray  # (lots, AXES)
    heads: np.ndarray  # (accounts,) a lot of the ring, or NONE
    excess: np.ndarray  # (accounts,)
    shortfall: np.ndarray  # (AXES,) sums of the excess above 0; on ORDER it is the undersupport
    pulled_in: np.ndarray  # (accounts,) lots
    pushed_out: np.ndarray  # (accounts,) lots


def new_plan(rules: Rules, places: np.ndarray) -> Plan:
    """`places` has a row for each lot, with its slot and its order."""
    accounts = len(rules.opening)
    plan = Plan(
        accounts=np.zeros((len(places), AXES), np.uint32),
        following=np.zeros((len(places), AXES), np.uint32),
        preceding=np.zeros((len(places), AXES), np.uint32),
        heads=np.full(accounts, NONE),
        excess=rules.opening.copy(),
        shortfall=np.zeros(AXES, np.int64),
        pulled_in=np.zeros(accounts, np.int64),
        pushed_out=np.zeros(accounts, np.int64),
    )
    plan.shortfall[ORDER] = rules.opening[rules.first_order :].sum()
    _enter_all(rules, plan, places)
    return plan


@kernel
def _enter_all(rules: Rules, plan: Plan, places: np.ndarray) -> None:
    for lot in range(len(places)):
        for axis in range(AXES):
            account = account_on(rules, lot, axis, places[lot, SLOT], places[lot, ORDER])
            _join(rules, plan, unsigned(lot), axis, unsigned(account))


@inlined
def place(rules: Rules, plan: Plan, lot: int, slot: int, order: int) -> None:
    for axis in range(AXES):
        account = account_on(rules, lot, axis, slot, order)
        if account != plan.accounts[lot, axis]:
            _leave(rules, plan, unsigned(lot), axis)
            _join(rules, plan, unsigned(lot), axis, unsigned(account))


@inlined
def _leave(rules: Rules, plan: Plan, lot: int, axis: int) -> None:
    account = plan.accounts[lot, axis]
    before, after = plan.preceding[lot, axis], plan.following[lot, axis]
    plan.following[before, axis], plan.preceding[after, axis] = after, before
    if plan.heads[account] == lot:
        plan.heads[account] = NONE if after == lot else after
    _count(rules, plan, lot, axis, -1)


@inlined
def _join(rules: Rules, plan: Plan, lot: int, axis: int, account: int) -> None:
    if plan.heads[account] == NONE:
        plan.heads[account] = plan.preceding[lot, axis] = lot
    after = unsigned(plan.heads[account])
    before = plan.preceding[after, axis]
    plan.following[before, axis] = plan.preceding[after, axis] = lot
    plan.following[lot, axis], plan.preceding[lot, axis] = after, before
    plan.accounts[lot, axis] = account
    _count(rules, plan, lot, axis, 1)


@inlined
def _count(rules: Rules, plan: Plan, lot: int, axis: int, sign: int) -> None:
    account = plan.accounts[lot, axis]
    before = plan.excess[account]
    plan.excess[account] = after = before + sign * weight_on(rules, lot, axis)
    if is_limited(rules, account):
        plan.shortfall[axis] += max(after, 0) - max(before, 0)
    if axis == SLOT and account != OUT:
        plan.pulled_in[account] += sign * (rules.week[account] < rules.planned[lot])
        plan.pushed_out[rules.own[lot, SLOT]] += sign * (rules.week[account] > rules.planned[lot])


@inlined
def is_limited(rules: Rules, account: int) -> bool:
    return (account >= rules.first_slot) | (account == MOVED) | (account == REASSIGNED)


@inlined
def next_member(plan: Plan, axis: int, account: int) -> int:
    """The account's lots in turn, or NONE."""
    lot = plan.heads[unsigned(account)]
    if lot != NONE:
        plan.heads[unsigned(account)] = plan.following[unsigned(lot), axis]
    return lot


@inlined
def keeps_rule_4(rules: Rules, plan: Plan, slot: int) -> bool:
    if plan.pushed_out[slot] > plan.pulled_in[slot]:
        return False
    if plan.pushed_out[slot] == 0 or plan.excess[slot] >= 0:
        return True
    starts, lots = rules.owners
    for at in range(starts[slot], starts[slot + 1]):
        lot = lots[at]
        now = plan.accounts[lot, SLOT]
        if (rules.wafers[lot] <= -plan.excess[slot]) & (rules.week[now] > rules.week[slot]):
            return False
    return True
