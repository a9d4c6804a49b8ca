"""Telling the runs of tunings from those of sweeps, which may share a folder."""

import pandas as pd

from aco_ray.analysis.report.contents import Section
from aco_ray.analysis.report.sources import Sources
from aco_ray.analysis.report.tuning import tuning_section
from aco_ray.errors import InputError
from aco_ray.results.launches import planned_ids
from aco_ray.results.tunings import has_tunings, read_tunings
from aco_ray.text import count


def tuning_sections(sources: Sources) -> tuple[list[Section], pd.DataFrame]:
    """A section for each tuning, the latest first, and the runs that are left for other sections.

    A race gives its candidates unequal runs. So beside one, only what sweeps planned is compared.
    """
    runs = sources.runs
    tuned = [place for place, folder in enumerate(sources.folders) if has_tunings(folder)]
    if not tuned:
        return [], runs
    records, swept = {}, set()
    try:
        records = {each.name: each for at in tuned for each in read_tunings(sources.folders[at])}
        swept = set(planned_ids(*sources.folders))
    except InputError as error:
        sources.remarks.append(f"Left out: {error}")
    latest_first = sorted(records.values(), key=lambda record: record.started, reverse=True)
    sections = [
        tuning_section("tuning" + f"{place}" * (place > 1), record, runs)
        for place, record in enumerate(latest_first, 1)
    ]
    is_swept = ~runs["folder"].isin(tuned) | runs["run_id"].isin(swept)
    raced = {
        id_ for each in latest_first for ids in (*each.race, *each.confirmation) for id_ in ids
    }
    if strays := int((~is_swept & ~runs["run_id"].isin(raced)).sum()):
        sources.remarks.append(f"Left out: {count(strays, 'run')} of no sweep or tuning on record.")
    return sections, runs[is_swept]
