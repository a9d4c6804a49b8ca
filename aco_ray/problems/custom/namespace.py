"""`data` and `state` as the functions see them: a numba type of named numbers and arrays.

A named tuple would not allow `state.fuel -= 15`, and counting references to its arrays would take
most of the time of a small function.
"""

from typing import Any

import numba
import numpy as np
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate

from aco_ray.problems.custom.variables import Variables


class Namespace:
    """Arrays by name. A single number is an array with no axes."""

    def __init__(self, name: str, variables: Variables) -> None:
        self.arrays = tuple(variables.values())
        self._numba_type_ = NamespaceType(name, tuple(variables), numba.typeof(self.arrays))


class Data(Namespace):
    """Read-only, so that numba refuses a function that writes to it."""

    def __init__(self, variables: Variables) -> None:
        views = {name: array.view() for name, array in variables.items()}
        for view in views.values():
            view.flags.writeable = False
        super().__init__("data", views)


class State(Namespace):
    """A copy that lies in one `memory`, so that one loop resets it all."""

    def __init__(self, variables: Variables) -> None:
        fields = [(name, array.dtype, array.shape) for name, array in variables.items()]
        record = np.zeros((), np.dtype(fields, align=True))
        for name, array in variables.items():
            record[name] = array
        self.memory = record.reshape(1).view(np.uint8)
        super().__init__("state", {name: record[name] for name in variables})


class NamespaceType(types.Type):
    def __init__(self, name: str, fields: tuple[str, ...], arrays: Any) -> None:
        self.fields = fields
        self.arrays = arrays
        super().__init__(name)

    @property
    def key(self) -> tuple[Any, ...]:
        return self.name, self.fields, self.arrays

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return self.name, (*self.fields, self.arrays)

    def type_of(self, field: str) -> Any:
        """What `state.field` is, or None if there is no such thing."""
        if field not in self.fields:
            return None
        array = self.arrays[self.fields.index(field)]
        return array if array.ndim else array.dtype


@extending.register_model(NamespaceType)
class _Model(extending.models.StructModel):
    def __init__(self, manager: Any, namespace: NamespaceType) -> None:
        super().__init__(manager, namespace, [("arrays", namespace.arrays)])

    def traverse(self, builder: Any) -> list[Any]:
        """There are no references to count: the caller in Python keeps the arrays alive."""
        return []


@extending.infer_getattr
class _Attributes(AttributeTemplate):
    key = NamespaceType

    def generic_resolve(self, namespace: NamespaceType, field: str) -> Any:
        return namespace.type_of(field)


@extending.unbox(NamespaceType)
def _unbox(namespace: NamespaceType, value: Any, unboxer: Any) -> Any:
    arrays = unboxer.pyapi.object_getattr_string(value, "arrays")
    native = unboxer.unbox(namespace.arrays, arrays)
    unboxer.pyapi.decref(arrays)
    unboxer.context.nrt.decref(unboxer.builder, namespace.arrays, native.value)
    struct = cgutils.create_struct_proxy(namespace)(unboxer.context, unboxer.builder)
    struct.arrays = native.value
    return extending.NativeValue(struct._getvalue(), is_error=native.is_error)


@extending.lower_getattr_generic(NamespaceType)
def _get(context: Any, builder: Any, namespace: NamespaceType, value: Any, field: str) -> Any:
    kind, array = _array(context, builder, namespace, value, field)
    return array._getvalue() if kind.ndim else context.unpack_value(builder, kind.dtype, array.data)


@extending.lower_setattr_generic(NamespaceType)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, field: str) -> None:
    (namespace, new_kind), (value, new) = signature.args, arguments
    kind, array = _array(context, builder, namespace, value, field)
    if not kind.mutable:
        raise TypeError("Cannot modify readonly data")
    if kind.ndim:
        arrays = (array._getvalue(), new)
        context.compile_internal(builder, _copy_into, types.void(kind, new_kind), arrays)
    else:
        context.pack_value(builder, kind.dtype, new, array.data)


def _array(
    context: Any, builder: Any, namespace: NamespaceType, value: Any, field: str
) -> tuple[Any, Any]:
    """A field's type and its array, marked as having no owner whose references need counting."""
    index = namespace.fields.index(field)
    kind = namespace.arrays[index]
    array = context.make_array(kind)(context, builder, builder.extract_value(value, [0, index]))
    array.meminfo = cgutils.get_null_value(array.meminfo.type)
    return kind, array


def _copy_into(array: np.ndarray, values: np.ndarray) -> None:
    # A loop compiles much sooner than `array[:] = values`.
    if array.shape != values.shape:
        raise ValueError("an array of the state cannot change its shape")
    for index in range(array.size):
        array.flat[index] = values.flat[index]
