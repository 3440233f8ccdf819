"""Mutable structures with named fields, shared by Python and the kernels."""

from typing import Annotated, Any, ClassVar, get_args, get_origin

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import for_range_slice
from numba.extending import intrinsic

from tcas_env.arrays import Records

CACHE_LINE = 64  # bytes


class Record:
    """Declares a NumPy structured dtype by its annotations. It is never instantiated.

    A kernel reads an element's fields as attributes, and Python reads columns by name. A field is
    a number, another record, or an array (`Annotated[..., X, shape]`).
    A subclass adds or lengthens fields, so the kernels written for its base take it too.
    """

    dtype: ClassVar[np.dtype[np.void]]
    classes: ClassVar[list[type["Record"]]] = []

    def __init_subclass__(cls) -> None:
        kinds = {k: v for base in cls.__mro__[-3::-1] for k, v in base.__annotations__.items()}
        fields = [(name, *_layout(kind)) for name, kind in kinds.items()]
        cls.dtype = np.dtype(fields, align=True)
        Record.classes.append(cls)

    @classmethod
    def zeros(cls, shape: int | tuple[int, ...]) -> Records:
        """An array of these records, with every field zero."""
        return np.zeros(shape, cls.dtype)

    @classmethod
    def empty(cls, shape: int | tuple[int, ...]) -> Records:
        """An array of these records, for a kernel to fill."""
        return np.empty(shape, cls.dtype)


@intrinsic
def prefetch(_: Any, record: Any, first: Any, stop: Any) -> Any:
    """In a kernel, asks the processor to load these bytes of a record. It changes nothing."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        load = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        start, line = builder.bitcast(arguments[0], pointer), arguments[1].type(CACHE_LINE)
        with for_range_slice(builder, arguments[1], arguments[2], line) as (offset, _):
            # To be read, into the nearest cache, as data.
            builder.call(load, [builder.gep(start, [offset]), word(0), word(3), word(1)])

    return types.void(record, types.intp, types.intp), generate


def _layout(kind: Any) -> tuple[Any, ...]:
    if get_origin(kind) is Annotated:
        _, element, shape = get_args(kind)
        return (*_layout(element), shape)
    return (kind.dtype if issubclass(kind, Record) else np.dtype(kind),)
