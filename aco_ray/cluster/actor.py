"""The Ray actor. It travels by value and brings aco-ray with it, so workers need no checkout.

Nothing here may import aco_ray before `install` has run.
"""

import hashlib
import importlib.util
import io
import os
import pickle
import shutil
import sys
import tempfile
import traceback
import zipfile
from pathlib import Path
from typing import Any


class Actor:
    def start(self, archive: bytes, solvers: bytes, threads: int) -> bytes | str:
        """Get ready. Returns a pickled `Greeting`, or the reason why this node cannot work."""
        try:
            install(archive)
            from aco_ray.cluster.runner import Runner

            for solver in pickle.loads(solvers):
                solver.load()  # or a node that lacks a library would fail run after run
            self._runner = Runner(threads)
            return pickle.dumps(self._runner.greeting())
        except Exception as error:
            return "".join(traceback.format_exception_only(error)).strip()

    def work(self, shared: dict[str, Any], batch: bytes) -> bytes:
        return pickle.dumps(self._runner.work(shared, pickle.loads(batch)))


def pack(package: Path, conf: Path) -> bytes:
    """The package's sources and configs as a zip archive, the same for the same sources."""
    files = {name: package / name for name in _sources(package)}
    files |= {f"conf/{file.relative_to(conf).as_posix()}": file for file in conf.rglob("*.yaml")}
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zipped:
        for name, file in sorted(files.items()):
            zipped.writestr(zipfile.ZipInfo(name), file.read_bytes(), zipfile.ZIP_DEFLATED)
    return archive.getvalue()


def install(archive: bytes) -> None:
    """Make `import aco_ray` give exactly the driver's code."""
    zipped = zipfile.ZipFile(io.BytesIO(archive))
    installed = importlib.util.find_spec("aco_ray")
    if installed and installed.origin and _holds(Path(installed.origin).parent, zipped):
        return  # and so shares its compiled kernels with single runs on this machine
    sys.path.insert(0, str(_unpack(zipped, hashlib.sha256(archive).hexdigest()[:16])))
    importlib.invalidate_caches()


def _sources(package: Path) -> list[str]:
    return [file.relative_to(package).as_posix() for file in package.rglob("*.py")]


def _holds(package: Path, zipped: zipfile.ZipFile) -> bool:
    names = [name for name in zipped.namelist() if name.endswith(".py")]
    return sorted(_sources(package)) == sorted(names) and all(
        (package / name).read_bytes() == zipped.read(name) for name in names
    )


def _unpack(zipped: zipfile.ZipFile, version: str) -> Path:
    """A lasting folder for each version of the code, so that its kernels compile only once."""
    from platformdirs import user_cache_path

    # As `paths.cache_folder`, which this node cannot import yet.
    cache = os.environ.get("ACO_RAY_CACHE") or user_cache_path("aco-ray")
    folder = Path(os.path.expanduser(cache), "code", version)  # noqa: PTH111
    if folder.is_dir():
        return folder
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        unpacked = Path(tempfile.mkdtemp(dir=folder.parent))
    except OSError:  # a read-only home
        folder = unpacked = Path(tempfile.mkdtemp(prefix="aco-ray-"))
    zipped.extractall(unpacked / "aco_ray")
    try:
        unpacked.rename(folder)
    except OSError:
        if not folder.is_dir():
            raise
        shutil.rmtree(unpacked)  # another actor was quicker
    return folder
