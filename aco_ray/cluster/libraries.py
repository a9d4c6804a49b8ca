"""The versions of the libraries on a machine."""

from contextlib import suppress
from importlib import metadata

SOLVING_LIBRARIES = ("numpy", "numba", "highspy")  # those that could change a result


def library_versions(names: tuple[str, ...]) -> dict[str, str]:
    versions = {}
    for name in names:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
