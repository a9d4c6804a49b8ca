"""The names under which a folder stores instances and solvers."""

import re


class Names:
    """A name is never shared, so that grouping by it cannot mix two things."""

    def __init__(self) -> None:
        self._owners: dict[str, set[str | None]] = {}

    def note(self, name: str, content_id: str | None) -> None:
        """Take note of a stored name."""
        self._owners.setdefault(name, set()).add(content_id)

    def names_of(self, content_id: str | None) -> list[str]:
        return sorted(
            name for name, ids in self._owners.items() if content_id and content_id in ids
        )

    def claim(self, name: str, content_id: str | None) -> str:
        """The name itself, unless something else has it."""
        owners = self._owners.setdefault(name, {content_id})
        return name if content_id is None or content_id in owners else f"{name}#{content_id[:6]}"


def unversioned(name: str) -> str:
    """The name that was asked for: kit, for kit#3fa2c1."""
    return re.sub(r"#[0-9a-f]{6}$", "", name)
