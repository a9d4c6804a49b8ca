"""A function by value, with the user's modules that it needs, so that workers need no files."""

import functools
import io
import marshal
import pickle
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from aco_ray.shipping.origins import is_from_a_library, is_own_module


def pack(function: Callable[..., Any], late_imports: Mapping[str, ModuleType]) -> bytes:
    """Raises whatever pickling raises. `late_imports` are what it imports as it runs."""
    own = {name: module for name, module in sys.modules.copy().items() if is_own_module(module)}
    modules = {name: own[name] for name in own if name.partition(".")[0] in late_imports}
    parcel = io.BytesIO()
    with ExitStack() as registered:
        for name in own.keys() - cloudpickle.list_registry_pickle_by_value():
            if own[name].__name__ == name:
                cloudpickle.register_pickle_by_value(own[name])
                registered.callback(cloudpickle.unregister_pickle_by_value, own[name])
        _Pickler(parcel).dump((function, modules))
    return parcel.getvalue()


@contextmanager
def importable(modules: Mapping[str, ModuleType]) -> Iterator[None]:
    """Let `import` find these modules of a parcel, in place of any namesakes."""
    hidden = {name: sys.modules[name] for name in modules if name in sys.modules}
    sys.modules.update(modules)
    try:
        yield
    finally:
        for name in modules:
            sys.modules.pop(name, None)
        sys.modules.update(hidden)


def unpack(parcel: bytes) -> tuple[Callable[..., Any], dict[str, ModuleType]]:
    """A fresh copy of the function and its globals, and the modules to make `importable`."""
    return pickle.loads(parcel)


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, functools._lru_cache_wrapper) and not is_from_a_library(value):
            return _cached, (value.__wrapped__, value.cache_parameters())  # or it would go by name
        if isinstance(value, functools.cached_property):
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        if isinstance(value, CodeType):  # cloudpickle would drop the file's name, which errors need
            return marshal.loads, (marshal.dumps(value),)
        if is_own_module(value):
            # Its contents come after it, as modules may import each other.
            unwanted = ("__builtins__", "__loader__", "__spec__")
            contents = {name: part for name, part in vars(value).items() if name not in unwanted}
            return ModuleType, (value.__name__,), contents
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**options)(function)
