"""Tables as CSV, with every digit, and with no cell that a spreadsheet would run."""

import pandas as pd

from aco_ray.text import inert


def as_csv(frame: pd.DataFrame) -> str:
    texts = frame.select_dtypes(exclude=["number", "bool"]).columns
    safe = frame.assign(**{name: frame[name].astype(object).map(inert) for name in texts})
    return safe.rename(columns=inert).to_csv(index=False, lineterminator="\r\n")
