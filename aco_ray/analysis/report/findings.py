"""What a section's runs show, in sentences. The first is the headline."""

import math

import pandas as pd

from aco_ray.analysis.grid import gains
from aco_ray.analysis.published import beside_paper, figures, published_gaps
from aco_ray.analysis.ranking import counterpart, rival, standings
from aco_ray.analysis.statistics import LEVEL
from aco_ray.analysis.study import Study
from aco_ray.analysis.wording import count, exact, number, p_value, percent
from aco_ray.text import listing

FEW = 4  # configurations that each get a sentence


def findings(study: Study, tests: dict[str, pd.DataFrame]) -> list[str]:
    """`tests` has the comparison of the leader with its rival, by measure."""
    if not study.common_instances:
        return [
            f"No instance has runs of all {len(study.labels)} configurations, so none is ranked.",
        ]
    if len(study.labels) == 1:
        sentences = [_one_run(study) if len(study.runs) == 1 else _one_configuration(study)]
    else:
        sentences = [_leader(study), _roughly_tuned(study), *_successes(study)]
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
    value, theirs = ranked.values[[ranked.leader, other]]
    result = f"{ranked.measure} {number(value)}{ranked.unit}"
    if len(ranked.leaders) == len(study.labels):
        every = f"all {len(study.labels):,}" if len(study.labels) > 2 else "both"
        return f"{scope}, {every} configurations tie: {result}."
    who = f"{listing(ranked.leaders, 3)} {'does' if len(ranked.leaders) == 1 else 'tie and do'}"
    if other in ranked.leaders:
        return f"{scope}, {who} best: {result}."

    is_baseline = counterpart(study) and study.configurations["gamma"][other] == 0
    whose = f"the baseline ({other})" if is_baseline else other
    if not counterpart(study) and len(study.labels) > 2:
        whose = f"the runner-up ({other})"
    rate, their_rate = ranked.success_rates[[ranked.leader, other]]
    if value == theirs or ranked.by_effort:
        ours, slower = (_effort(study, ranked.effort[label]) for label in (ranked.leader, other))
        if rate == their_rate == 1:
            return (
                f"{scope}, {who} best: every run reaches the best-known value, on average {ours}. "
                f"So does every run of {whose}, {slower}."
            )
        return f"{scope}, {who} best: {result} as for {whose}, but with less effort to success."
    if pooled > 1 and rate > their_rate >= 0.5:  # gaps so small would say little
        return (
            f"{scope}, {who} best: {percent(rate)} of runs reach the best-known value, against "
            f"{percent(their_rate)} for {whose}."
        )
    sentence = f"{scope}, {who} best: {result}, against {number(theirs)}{ranked.unit} for {whose}."
    if len(study.instances) == 1 and is_baseline and theirs:
        gain = 100 * abs(value - theirs) / abs(theirs)
        return f"{sentence} That is a gain of {f'{gain:.1f}' if gain >= 1 else number(gain)}%."
    return sentence


def _effort(study: Study, effort: float) -> str:
    timed = study.clock == "seconds"
    return f"after {number(effort)} s" if timed else f"in iteration {number(effort)}"


def _roughly_tuned(study: Study) -> str:
    """The paper's measure of what is left of the gain when q0 is only roughly right."""
    other = counterpart(study)
    if not other or len(study.instances) > 1 or set(study.axes) != {"gamma", "q0"}:
        return ""
    gammas = list(study.configurations["gamma"][[standings(study).leader, other]])
    means = gains(study).set_index("gamma")["mean_of_five_best"].loc[gammas]
    if means.isna().any():
        return ""
    ours, theirs = (f"{number(mean)} at γ={exact(gamma)}" for gamma, mean in means.items())
    return f"The five best values of q0 average {ours}, against {theirs}."


def _successes(study: Study) -> list[str]:
    ranked = standings(study)
    if ranked.by_effort or not study.cells["successes"].any():
        return []
    labels = ranked.places.index if len(study.labels) <= FEW else (ranked.leader, rival(study))
    never = [label for label in labels if ranked.success_rates[label] == 0]
    solved = {label: _solved(study, label) for label in labels if label not in never}
    sentences = [f"{label} {text}." for label, text in solved.items() if text]
    if never:
        sentences.append(f"{listing(never)} never reached the best-known value.")
    return sentences


def _solved(study: Study, label: str) -> str:
    cells = study.only(study.common_instances, [label]).cells.dropna(subset="success_rate")
    if cells.empty:
        return ""
    won, runs = int(cells["successes"].sum()), int(cells["runs"].sum())
    always = int((cells["success_rate"] == 1).sum())
    every = f", and in every run on {always:,} of {len(cells):,} instances"
    return f"reached the best-known value in {won:,} of {count(runs, 'run')}" + (
        every if len(cells) > 1 and runs > len(cells) and always else ""
    )


def _verdict(study: Study, measure: str, table: pd.DataFrame) -> str:
    last, each = table.iloc[-1], table.iloc[:-1]
    first, second = last[["first", "second"]]
    test = "Wilcoxon across instances" if len(each) else "Mann-Whitney"
    evidence = f"({test}, {p_value(last['p'])}, effect size {last['effect']:.2f})"
    if math.isnan(last["p"]):
        pooled = " across instances" if len(each) else ""
        verdict = f"{first} is not tested against {second}{pooled}: {last['remark']}"
    elif last["p"] >= LEVEL:
        verdict = f"{first} and {second} may differ by chance {evidence}"
    else:
        worse = second if last["better"] == first else first
        verdict = f"{last['better']} is significantly better than {worse} {evidence}"
    singly = ""
    if each["p"].notna().any():
        wins, losses = (int((each["better"] == label).sum()) for label in (first, second))
        singly = (
            f" Tested singly, {first} wins on {wins:,} of {len(each):,} instances and loses on "
            f"{losses:,}."
            if wins or losses
            else " No single instance shows a significant difference."
        )
    what = study.objective if measure == "objective" else "effort to success"
    return f"In {what}, {verdict}.{singly}"


def _paper_success(best: Study) -> str:
    table = beside_paper(best)
    if "success_rate" not in table:
        return ""
    means = table.dropna(subset="paper_success_rate").select_dtypes("number").mean(skipna=False)
    ours, theirs = (percent(means[f"{by}success_rate"]) for by in ("", "paper_"))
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
    where = count(len(table), "GK instance") if len(table) > 1 else table["instance"].iloc[0]
    return (
        f"From the paper's best-known values, {leader} has a mean gap of "
        f"{number(table.iloc[:, 2].mean())}% on {where}. The best that the paper lists there is "
        f"{number(theirs.min())}% ({theirs.idxmin()}), with its own budget."
    )


def _records(study: Study) -> str:
    cells = study.cells
    lead = cells["best"] - cells["best_known"]
    beaten = lead > 0 if study.problem[1] else lead < 0
    names = dict.fromkeys(cells.index.get_level_values("instance")[beaten.to_numpy()])
    if not names:
        return ""
    return f"A run beat the best-known value of {listing(names)}: check it with aco-ray verify."
