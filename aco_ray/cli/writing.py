"""Writing the files that a command is asked for, without losing any that are there."""

import os
from collections.abc import Mapping
from pathlib import Path

from aco_ray.errors import InputError


def check_free(paths: list[Path], force: bool) -> None:
    for path in paths:
        if os.path.isdir(path):  # noqa: PTH112 (pathlib's raises on a name that is too long)
            raise InputError(f"{path} is a folder: give the name of a file.")
        if os.path.lexists(path) and not force:
            raise InputError(f"{path} exists. Give another name, or --force to replace it.")


def write_files(files: Mapping[Path, bytes]) -> None:
    """All are written in full before any takes its name, so a full disk spoils no old file."""
    drafts: dict[Path, Path] = {}
    try:
        for path, data in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_name(f".aco-ray-{os.getpid()}-{len(drafts)}")
            with draft.open("wb") as file:
                drafts[path] = draft
                file.write(data)
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
        raise InputError(f"Cannot write {path}: {error.strerror}. Give another place.") from None
