"""A tuning as a section of the report. It leads with the confirmation."""

from dataclasses import dataclass
from functools import cached_property, partial

import pandas as pd

from aco_ray.analysis.figures.tuning import plot_confirmation, plot_race, plot_results
from aco_ray.analysis.report.contents import Chart, Section, Table
from aco_ray.analysis.statistics import LEVEL
from aco_ray.analysis.tuning.confirmation import MEASURES, Confirmation, confirm
from aco_ray.analysis.tuning.influence import first_results, influence
from aco_ray.analysis.tuning.runs import gains, tuning_runs, with_costs
from aco_ray.analysis.wording import assignments, symbol
from aco_ray.results.tunings import START, TuningRecord
from aco_ray.text import count, exact, listing


def tuning_section(name: str, record: TuningRecord, runs: pd.DataFrame) -> Section:
    """`runs` may hold others besides the tuning's."""
    own = tuning_runs(record, runs)
    race, fresh = (
        with_costs(own[own["stage"] == stage], record.aim) for stage in ("race", "confirmation")
    )
    instances = listing(sorted(set(race["instance"])), 3)
    confirmation = confirm(record, own)
    title = f"Tuning: {instances}" if instances else "Tuning"
    findings = [*confirmation.sentences, *confirmation.remarks]
    section = Section(name, title, _setup(record, race), findings, [])
    if record.winner is not None:
        section.findings.append(f"The winner is {assignments(record.candidates[record.winner])}.")
        section.tables.append(_winner_table(record, record.winner))
    if record.winner is not None and pd.notna(confirmation.low):
        pairs = gains(fresh, record.winner, START)
        draw = partial(plot_confirmation, pairs, confirmation.low, confirmation.high)
        note = "The winner against the start, on runs that played no part in choosing it."
        section.charts.append(Chart("confirmation", "Confirmation", note, [("", draw)]))
        section.tables.append(_confirmation_table(record, fresh, pairs, confirmation))
    if (race["pair"] == record.first_pairs - 1).any():
        _Race(record, race).describe(section)
    return section


def _setup(record: TuningRecord, race: pd.DataFrame) -> dict[str, str]:
    fixed = {key: value for key, value in record.fixed.items() if value is not None}
    return {
        "Command": record.command,
        "Aim": MEASURES[record.aim].capitalize(),
        "Race": f"{count(len(record.candidates), 'candidate')} in {count(len(race), 'run')}, of a "
        f"budget of {record.budget:,}",
        **{f"Searched {symbol(key)}": values for key, values in record.space.items()},
        "Fixed": assignments(fixed),
    }


def _winner_table(record: TuningRecord, winner: int) -> Table:
    start, best = record.candidates[START], record.candidates[winner]
    rows = [(key, exact(start.get(key)), exact(best.get(key))) for key in record.space]
    frame = pd.DataFrame(rows, columns=["setting", "start", "winner"])
    note = "best.yaml holds the winner of the folder's latest tuning, with its fixed settings."
    return Table(
        "winner", "The winner", frame, note, terminal=["setting", "start", "winner"], leads=True
    )


def _confirmation_table(
    record: TuningRecord, fresh: pd.DataFrame, pairs: pd.DataFrame, confirmation: Confirmation
) -> Table:
    if record.aim == "objective":  # as objectives again
        maximise = pairs["pair"].map(fresh.groupby("pair")["maximise"].first()).astype(bool)
        pairs = pairs.assign(**{n: pairs[n].mask(maximise, -pairs[n]) for n in ("cost", "rival")})
    gaps = fresh.pivot(index="pair", columns="candidate", values="gap_percent")
    pairs = pairs.join(gaps[[START, record.winner]].set_axis(["old", "new"], axis=1), on="pair")
    whole = pairs.assign(instance="all together")
    frame = (
        pd.concat([pairs, whole])
        .groupby("instance", as_index=False, sort=False)
        .agg(
            seeds=("pair", "size"),
            start=("rival", "mean"),
            winner=("cost", "mean"),
            start_gap_percent=("old", "mean"),
            winner_gap_percent=("new", "mean"),
            gain_percent=("gain", "mean"),
        )
    )
    frame.loc[len(frame) - 1, ["mean_low", "mean_high"]] = [confirmation.low, confirmation.high]
    note = f"The mean of {MEASURES[record.aim]}. A gain is a share of the larger of the two means."
    return Table("confirmation", "Confirmation by instance", frame, note, leads=True)


@dataclass(frozen=True)
class _Race:
    record: TuningRecord
    runs: pd.DataFrame

    @cached_property
    def results(self) -> pd.Series:
        return first_results(self.record, self.runs)

    @cached_property
    def roles(self) -> dict[int, str]:
        roles = dict.fromkeys(self.record.finalists, "finalist") | {START: "start"}
        return roles if self.record.winner is None else roles | {self.record.winner: "winner"}

    def describe(self, section: Section) -> None:
        first = f"the first {count(self.record.first_pairs, 'pair')}, which every candidate ran"
        if self.record.winner is not None:
            section.charts.append(self._course(self.record.winner))
        section.charts.extend(self._result_charts(f"Each mark is a candidate's mean over {first}."))
        shares = influence(self.record, self.results)
        if len(shares):
            clear = [symbol(key) for key in shares["setting"][shares["p_holm"] < LEVEL]]
            section.findings.append(
                f"What mattered, most first: {listing(clear, 12)}."
                if clear
                else "The race does not show which settings mattered; a larger budget might."
            )
            note = (
                f"The share of the variance in rank over {first}, that only this setting explains. "
                "It holds within the searched ranges, and misses settings that act only together."
            )
            section.tables.append(Table("influence", "Which settings mattered", shares, note))
        else:
            section.remarks.append("Too few candidates differ to tell which settings mattered.")
        section.tables.append(self._candidates(first))

    def _course(self, winner: int) -> Chart:
        leads = {}
        for candidate in range(len(self.record.candidates)):
            behind = -gains(self.runs, candidate, winner).set_index("pair")["gain"]
            means = behind.expanding().mean().rename(lambda pair: pair + 1)
            leads[candidate] = means.loc[self.record.first_pairs :]
        note = (
            "Each line is a candidate's mean against the winner's, on the pairs that both had run. "
            "It ends where the candidate was dropped. These runs chose the winner, and flatter it. "
            "Another line can still end lower: the race weighs each instance by its spread, and "
            "counts failures first."
        )
        return Chart("race", "The race", note, [("", partial(plot_race, leads, self.roles))])

    def _result_charts(self, note: str) -> list[Chart]:
        def draw(values: list, name: str, log: bool = False) -> partial:
            return partial(plot_results, values, self.results, self.roles, name=name, log=log)

        candidates = self.record.candidates
        order = draw(list(range(len(candidates))), "candidates, in the order of entry")
        logs = self.record.logarithmic
        panels = [
            ("", draw([each.get(key) for each in candidates], symbol(key), key in logs))
            for key in self.record.space
        ]
        return [
            Chart("entries", "The search", note, [("", order)]),
            Chart("settings", "The result against each setting", note, panels, height=2.7),
        ]

    def _candidates(self, first: str) -> Table:
        frame = pd.DataFrame(self.record.candidates, columns=list(self.record.space))
        frame.insert(0, "candidate", frame.index)
        frame.insert(1, "role", [self.roles.get(candidate, "") for candidate in frame.index])
        frame["pairs_run"] = (
            self.runs.groupby("candidate").size().reindex(frame.index, fill_value=0)
        )
        frame["behind_percent"] = self.results
        note = (
            "In the order of entry, since candidates ran on unequal numbers of pairs. The last "
            f"column is the mean distance from the best run of {first}."
        )
        return Table("candidates", "All candidates", frame, note, folded=True)
