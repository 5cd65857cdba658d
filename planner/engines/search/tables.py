"""Named arrays that kernels pass on as one pointer.

numba would spread a tuple of arrays over hundreds of arguments at every call, which makes the kernels
several times slower to compile.
"""

import functools
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, register_model, unbox

_SLOT = 4  # words for each array: its address, and up to three lengths


class Tables:
    """The base of a frozen dataclass of contiguous arrays."""

    def __post_init__(self) -> None:
        arrays = dict(vars(self))
        layout = np.zeros((len(arrays), _SLOT), np.int64)
        for slot, array in zip(layout, arrays.values(), strict=True):
            assert array.flags.c_contiguous
            slot[: 1 + array.ndim] = (array.ctypes.data, *array.shape)
        fields = {
            name: types.Array(numba.from_dtype(array.dtype), array.ndim, "C")
            for name, array in arrays.items()
        }
        vars(self).update(
            _layout=layout, _address=layout.ctypes.data, _numba_type_=_Pointer(type(self).__name__, fields)
        )


class _Pointer(types.Type):
    def __init__(self, name: str, fields: dict[str, types.Array]) -> None:
        self.fields = fields
        super().__init__(name)

    @property
    def key(self) -> object:
        return self.name, tuple(self.fields.items())


register_model(_Pointer)(models.OpaqueModel)


@unbox(_Pointer)
def _unbox(_: _Pointer, tables: Any, unboxing: Any) -> NativeValue:
    address = unboxing.pyapi.object_getattr_string(tables, "_address")
    pointer = unboxing.pyapi.long_as_voidptr(address)
    unboxing.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Pointer

    def generic_resolve(self, tables: _Pointer, name: str) -> types.Array | None:  # type: ignore[override]
        return tables.fields.get(name)


@lower_getattr_generic(_Pointer)
def _field(context: Any, builder: Any, tables: _Pointer, pointer: Any, name: str) -> Any:
    word, kind = ir.IntType(64), tables.fields[name]
    words, first = builder.bitcast(pointer, word.as_pointer()), _SLOT * list(tables.fields).index(name)
    address, *shape = loads = [
        builder.load(builder.gep(words, [word(first + n)], inbounds=True)) for n in range(1 + kind.ndim)
    ]
    for load in loads:  # so that they can be moved out of loops
        load.set_metadata("invariant.load", builder.module.add_metadata([]))
    element = context.get_data_type(kind.dtype)
    strides = [word(context.get_abi_sizeof(element))]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    # Built as a value: numba's own helpers go through memory, which triples the code to compile.
    position, array = context.data_model_manager[kind].get_field_position, context.get_value_type(kind)(None)
    parts = {
        (position("nitems"),): functools.reduce(builder.mul, shape),
        (position("itemsize"),): strides[-1],
        (position("data"),): builder.inttoptr(address, element.as_pointer()),
        **{(position("shape"), axis): length for axis, length in enumerate(shape)},
        **{(position("strides"), axis): stride for axis, stride in enumerate(strides)},
    }
    for place, part in parts.items():
        array = builder.insert_value(array, part, place)
    return array
