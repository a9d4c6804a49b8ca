"""Tables as CSV, with every digit, and with no cell that a spreadsheet would run."""

from typing import Any

import pandas as pd

FORMULA_STARTS = ("=", "+", "-", "@")


def as_csv(frame: pd.DataFrame) -> str:
    texts = frame.select_dtypes(exclude=["number", "bool"]).columns
    safe = frame.assign(**{name: frame[name].astype(object).map(_inert) for name in texts})
    return safe.rename(columns=_inert).to_csv(index=False, lineterminator="\r\n")


def _inert(value: Any) -> Any:
    """A leading apostrophe is how spreadsheets mark text."""
    if isinstance(value, str) and value.lstrip().startswith(FORMULA_STARTS):
        return f"'{value}"
    return value
