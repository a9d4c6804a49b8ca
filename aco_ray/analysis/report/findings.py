"""What a section's runs show, in sentences. The first is the headline."""

import math

import pandas as pd

from aco_ray.analysis.published import beside_paper, figures, published_gaps
from aco_ray.analysis.ranking import counterpart, rival, standings
from aco_ray.analysis.statistics import LEVEL
from aco_ray.analysis.study import Study
from aco_ray.analysis.wording import count, listing, number, p_value


def findings(study: Study, tests: dict[str, pd.DataFrame]) -> list[str]:
    """`tests` has the comparison of the leader with its rival, by measure."""
    if not study.common_instances:
        return [
            f"No instance has runs of all {len(study.labels)} configurations, so none is ranked.",
        ]
    if len(study.labels) == 1:
        sentences = [_one_run(study) if len(study.runs) == 1 else _one_configuration(study)]
    else:
        sentences = [_leader(study), *_successes(study)]
        sentences += [_verdict(study, measure, table) for measure, table in tests.items()]
    best = study.only(study.common_instances, [standings(study).leader])
    sentences += [_paper_success(best), _paper_gaps(best), _records(study)]
    return [sentence for sentence in sentences if sentence]


def _one_run(study: Study) -> str:
    run = study.runs.iloc[0]
    known = ""
    if run["objective"] == run["best_known"]:
        known = ", the best-known value"
    elif pd.notna(run["gap_percent"]) and run["gap_percent"] > 0:
        known = f", {number(run['gap_percent'])}% short of the best-known "
        known += number(run["best_known"])
    elif pd.notna(run["best_known"]):
        known = f" (best known: {number(run['best_known'])})"
    when = f" in iteration {run['best_iteration']:,.0f}" if pd.notna(run["best_iteration"]) else ""
    when += f" after {number(run['best_seconds'])} s" if pd.notna(run["best_seconds"]) else ""
    return (
        f"On {run['instance']} the run found {study.objective} {number(run['objective'])}{known}"
        f"{',' if known and when else ''}{when}."
    )


def _one_configuration(study: Study) -> str:
    cells = study.cells
    solved = _solved(study, study.labels[0])
    if len(cells) == 1:
        cell = cells.iloc[0]
        interval = cell["remark"] or (
            f"95% interval {number(cell['mean_low'])} to {number(cell['mean_high'])}"
        )
        return (
            f"On {study.instances[0]} the mean {study.objective} of {count(cell['runs'], 'run')} "
            f"is {number(cell['mean'])} ({interval}), and the best is {number(cell['best'])}."
            + (f" The solver {solved}." if solved else "")
        )
    if not solved:
        return f"{count(len(cells), 'instance')} were run; none has a best-known value to judge by."
    gaps = cells["mean_gap_percent"].dropna()
    gap = f" The mean gap over {count(len(gaps), 'instance')} is {number(gaps.mean())}%."
    return f"solver={study.labels[0]} {solved}." + (gap if gaps.any() else "")


def _leader(study: Study) -> str:
    ranked, other = standings(study), rival(study)
    pooled = len(study.common_instances)
    scope = f"On {study.common_instances[0]}" if pooled == 1 else f"Over {pooled:,} instances"
    ours, theirs = (f"{number(ranked.values[x])}{ranked.unit}" for x in (ranked.leader, other))
    if len(ranked.leaders) == len(study.labels):
        return f"{scope}, all {len(study.labels):,} configurations tie: {ranked.measure} {ours}."
    who = listing(ranked.leaders, 3, "; ")
    does = "does" if len(ranked.leaders) == 1 else "tie and do"
    role = " for"
    if counterpart(study) and study.configurations["gamma"][other] == 0:
        role = " for the baseline,"
    elif len(study.labels) > 2 and not counterpart(study):
        role = " for the runner-up,"
    against = f", against {theirs}{role} {other}" if other not in ranked.leaders else ""
    if ranked.by_effort:
        return (
            f"{scope}, every run reaches the best-known value, and {who} {does} so soonest: "
            f"{ranked.measure} {ours}{against}."
        )
    sentence = f"{scope}, {who} {does} best: {ranked.measure} {ours}{against}."
    value, baseline = ranked.values[ranked.leader], ranked.values[other]
    if value == baseline and against:
        return f"{sentence} The tie went to the one that succeeds sooner."
    if len(study.instances) == 1 and "baseline" in role and baseline and against:
        gain = 100 * abs(value - baseline) / abs(baseline)
        return f"{sentence} That is a gain of {f'{gain:.1f}' if gain >= 1 else number(gain)}%."
    return sentence


def _successes(study: Study) -> list[str]:
    if standings(study).by_effort or not study.cells["successes"].any():
        return []
    pair = (standings(study).leader, rival(study))
    return [f"{label} {solved}." for label in pair if (solved := _solved(study, label))]


def _solved(study: Study, label: str) -> str:
    cells = study.only(study.common_instances, [label]).cells.dropna(subset="success_rate")
    if cells.empty:
        return ""
    won, runs = int(cells["successes"].sum()), int(cells["runs"].sum())
    always = int((cells["success_rate"] == 1).sum())
    every = f", and in every run on {always:,} of {len(cells):,} instances"
    return f"reached the best-known value in {won:,} of {count(runs, 'run')}" + (
        every if len(cells) > 1 and runs > len(cells) and won else ""
    )


def _verdict(study: Study, measure: str, table: pd.DataFrame) -> str:
    last, each = table.iloc[-1], table.iloc[:-1]
    what = f"In {study.objective if measure == 'objective' else 'effort to success'}"
    wins = [int((each["better"] == last[side]).sum()) for side in ("first", "second")]
    singly = ""
    if each["p"].notna().any():
        singly = (
            f" Taken singly, with Holm's correction, {last['first']} wins on {wins[0]:,} of "
            f"{len(each):,} instances and loses on {wins[1]:,}."
        )
    if math.isnan(last["p"]):
        pooled = " across instances" if len(each) else ""
        return f"{what}, there is no test{pooled}: {last['remark']}.{singly}"
    test = "Wilcoxon across instances" if len(each) else "Mann-Whitney"
    evidence = f"({test}, {p_value(last['p'])}, effect size {last['effect']:.2f})"
    if last["p"] >= LEVEL:
        return f"{what}, the difference may be chance {evidence}.{singly}"
    return f"{what}, {last['better']} is significantly better {evidence}.{singly}"


def _paper_success(best: Study) -> str:
    table = beside_paper(best)
    if "success_rate" not in table:
        return ""
    means = table.dropna(subset="paper_success_rate").select_dtypes("number").mean(skipna=False)
    ours, theirs = (f"{number(100 * means[f'{by}success_rate'])}%" for by in ("", "paper_"))
    if pd.notna(
        means.get("mean_iteration", math.nan) + means.get("paper_mean_iteration", math.nan)
    ):
        ours += f" of runs, on average in iteration {number(means['mean_iteration'])}"
        theirs += f" and {number(means['paper_mean_iteration'])}"
    else:
        ours += " of runs"
    instances = count(table["paper_success_rate"].count(), "SAC-94 instance")
    return f"On {instances}, {best.labels[0]} succeeds in {ours}. The paper reports {theirs}."


def _paper_gaps(best: Study) -> str:
    table, leader = published_gaps(best), best.labels[0]
    if table.empty:
        return ""
    theirs = table[[name for name in figures()["algorithms"] if name in table]].mean()
    return (
        f"From the paper's best-known values, {leader} has a mean gap of "
        f"{number(table[leader].mean())}% on {count(len(table), 'GK instance')}. The best that the "
        f"paper lists there is {number(theirs.min())}% ({theirs.idxmin()}), with its own budget."
    )


def _records(study: Study) -> str:
    cells = study.cells
    lead = cells["best"] - cells["best_known"]
    beaten = lead > 0 if study.problem[1] else lead < 0
    names = dict.fromkeys(cells.index.get_level_values("instance")[beaten.to_numpy()])
    if not names:
        return ""
    return f"A run beat the best-known value of {listing(names)}: check it with aco-ray verify."
