"""The keys that say how a sweep is carried out. None of them changes a result."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from aco_ray.errors import InputError
from aco_ray.paths import expanded
from aco_ray.settings import COUNT, POSITIVE, SWITCH, Rule


def _is_address(text: str) -> bool:
    match = re.fullmatch(r"(?:ray://)?(?:[\w.-]+|\[[\da-fA-F:.]+\]):(\d+)", text)
    return text == "auto" or (match is not None and 0 < int(match[1]) < 2**16)


OPTION_RULES = {
    "out": Rule(str, "a folder", lambda text: text != "" and "://" not in text, nullable=True),
    "dry_run": SWITCH,
    "fail_fast": SWITCH,
    "ray.address": Rule(str, "auto, host:port or ray://host:port", _is_address, nullable=True),
    "ray.workers": COUNT.or_null(),
    "ray.threads": COUNT.or_null(),
    "ray.timeout": POSITIVE,
}


@dataclass(frozen=True)
class Options:
    out: Path
    dry_run: bool
    fail_fast: bool
    address: str | None
    workers: int | None
    threads: int | None
    timeout: float

    @classmethod
    def of(cls, config: Mapping[str, Any], names: Sequence[str]) -> "Options":
        """A config's options. `names` are the experiments or instances that name a default out."""
        values = {key: config.get(key) for key in OPTION_RULES}
        if isinstance(values["out"], os.PathLike):
            values["out"] = os.fspath(values["out"])
        checked = {
            key.removeprefix("ray."): rule.check(key, values[key])
            for key, rule in OPTION_RULES.items()
        }
        checked["out"] = expanded(checked["out"] or _default_out(names))
        if "/runtime_resources/working_dir_files/" in checked["out"].absolute().as_posix():
            raise InputError(
                f"out={checked['out']} is in this Ray job's working folder, which Ray deletes when "
                "the job ends. Give an absolute path on the head."
            )
        return cls(**checked)


def _default_out(names: Sequence[str]) -> Path:
    """It leaves settings and seeds out, so that more of them extend the same results."""
    stems = sorted({re.sub(r"[^\w.+-]+", "_", Path(name).stem).strip("._") for name in names})
    shown = stems if len(stems) <= 3 else [stems[0], f"{len(stems) - 1}_more"]
    return Path("outputs", "+".join(stem[:40] or "results" for stem in shown))
