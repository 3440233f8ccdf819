"""Mutable structures with named fields, shared by Python and the kernels."""

from typing import Annotated, Any, ClassVar, get_args, get_origin

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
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


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(_: Any, data: Any, first: Any, stop: Any) -> Any:
    """Starts to bring these bytes of a record or an array into the cache. Only kernels call it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start, *span = arguments
        if isinstance(data, types.Array):
            start = context.make_array(data)(context, builder, start).data
        start = builder.bitcast(start, cgutils.voidptr_t)
        hints = [cgutils.int32_t(each) for each in (0, 3, 1)]  # to read, soon, as data
        form = ir.FunctionType(ir.VoidType(), [each.type for each in (start, *hints)])
        load = builder.module.declare_intrinsic("llvm.prefetch", [start.type], form)
        with cgutils.for_range_slice(builder, *span, cgutils.intp_t(CACHE_LINE)) as (offset, _):
            builder.call(load, [builder.gep(start, [offset]), *hints])

    return types.void(data, types.intp, types.intp), generate


def _layout(kind: Any) -> tuple[Any, ...]:
    if get_origin(kind) is Annotated:
        _, element, shape = get_args(kind)
        return (*_layout(element), shape)
    return (kind.dtype if issubclass(kind, Record) else np.dtype(kind),)
