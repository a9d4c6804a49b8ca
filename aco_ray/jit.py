"""How kernels are compiled: once for each machine, by one process, and off every run's clock."""

import hashlib
import logging
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher

from aco_ray.clock import off_the_clock, pauses
from aco_ray.locks import Lock
from aco_ray.paths import PACKAGE, cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they can do without numba's reference counts, whose atomic updates
# would take most of a step. There is no fastmath: every machine must round alike.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}
_IMPORT = re.compile(r"^(?:from|import) (aco_ray[\w.]*)(?: import (\([^)]*|.*))?", re.MULTILINE)

TURN_SECONDS = 120.0  # another process that takes this long over one kernel may never finish it
_has_turn: dict[Path, bool] = {}  # folders whose lock this process holds, or has given up on


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and may not allocate."""
    folder = _kernel_folder(Path(function.__code__.co_filename))
    users_own, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = users_own
    if not numba.config.DISABLE_JIT:
        _compile_in_turn(dispatcher, folder)
    return dispatcher


def inlined(function: Function) -> Function:
    """Compile a function that only kernels call. It becomes part of its callers."""
    return numba.njit(forceinline=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


def _compile_in_turn(dispatcher: Any, folder: Path) -> None:
    """numba's cache has no lock. With one, the first process compiles and the others load."""
    compile_now = dispatcher.compile

    def compile_locked(signature: Any) -> Any:
        with global_compiler_lock:
            dispatcher.targetctx.refresh()  # slow the first time, and needs no turn
            if not any(folder.rglob("*.nbi")):
                _announce_compilation()
            with _turn(folder) as may_use_cache:
                if not may_use_cache:
                    dispatcher._cache.disable()
                return compile_now(signature)

    dispatcher.compile = compile_locked


@contextmanager
def _turn(folder: Path) -> Iterator[bool]:
    """Lock a cache folder, and say whether that worked. A kernel's callees share its turn."""
    if folder in _has_turn:
        yield _has_turn[folder]
        return
    lock, _has_turn[folder] = Lock(folder / "lock"), False
    gave_up = False
    try:
        with suppress(OSError):
            _has_turn[folder] = lock.acquire(TURN_SECONDS)
        if gave_up := not _has_turn[folder]:
            logging.getLogger(__name__).warning(f"Cannot lock {folder}: compiling without it.")
        yield not gave_up
    finally:
        lock.release()
        if not gave_up:
            del _has_turn[folder]


@cache
def _announce_compilation() -> None:
    logging.getLogger(__name__).info("Compiling kernels. This machine will keep them.")


@cache
def _kernel_folder(source: Path) -> Path:
    """A cache folder named after all the sources that a file's kernels can call.

    numba itself notices changes to a kernel's own file only, and its versions evict each other.
    """
    sources = sorted(_with_imports(source, set()))
    content = b"".join([numba.__version__.encode(), *(file.read_bytes() for file in sources)])
    name = hashlib.sha256(content).hexdigest()[:16]
    folder = cache_folder() / "kernels" / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return _fallback_folder(name)
    return folder


def _with_imports(source: Path, found: set[Path]) -> set[Path]:
    if source not in found:
        found.add(source)
        for imported in _imports(source):
            _with_imports(imported, found)
    return found


@cache
def _imports(source: Path) -> list[Path]:
    """Our files that a file imports. Imports within functions do not count: no kernel sees them."""
    files = []
    for module, names in _IMPORT.findall(source.read_text(encoding="utf-8")):
        place = PACKAGE.parent.joinpath(*module.split("."))
        files += [place.with_suffix(".py"), place / "__init__.py"]
        files += [place / f"{name}.py" for name in re.findall(r"\w+", names)]
    return [file for file in files if file.is_file()]


def _fallback_folder(name: str) -> Path:
    """For a read-only home. The cache holds code, so only a folder of this user's own will do."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    shared = Path(tempfile.gettempdir(), f"aco-ray-{user}")
    shared.mkdir(mode=0o700, exist_ok=True)
    folder = (shared if shared.lstat().st_uid == user else Path(tempfile.mkdtemp())) / name
    folder.mkdir(exist_ok=True)
    return folder


class _CompilerPause(event.Listener):
    """Stops the runs' clock while any thread holds, or waits for, numba's compiler."""

    def on_start(self, _: Any) -> None:
        pauses.begin()

    def on_end(self, _: Any) -> None:
        pauses.end()


event.register("numba:compiler_lock", _CompilerPause())
# Before it takes that lock, a function's first call looks for plugins and works out its types.
for _step in ("_compile_for_args", "typeof_pyval"):
    setattr(Dispatcher, _step, off_the_clock(getattr(Dispatcher, _step)))
