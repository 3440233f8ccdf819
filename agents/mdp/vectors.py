"""Sums of short float32 vectors in SIMD registers, which Numba does not find by itself.

Only kernels can call these, and they check no index.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from tcas_env.arrays import Floats32
from tcas_env.model.compiler import kernel
from tcas_env.model.records import prefetch


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def add_scaled(context: Any, out: Any, source: Any, start: Any, weight: Any, count: Any) -> Any:
    """Equal to `out[:count] += weight * source.ravel()[start:][:count]`, for a constant count."""
    if not (_are_plain(out, source) and isinstance(count, types.IntegerLiteral)):
        return None

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> None:
        sums, terms = _first_elements(target, builder, signature, arguments, 2)
        total = _load(builder, sums, count.literal_value)
        terms = builder.gep(terms, [arguments[2]])
        _store(builder, _plus_scaled(builder, total, terms, arguments[3]), sums)

    return types.void(out, source, types.int64, types.float32, count), generate


@intrinsic  # type: ignore[untyped-decorator]
def dense(context: Any, layer: Any, inputs: Any, out: Any, least: Any) -> Any:
    """Equal to `out[:] = maximum(layer[-1] + inputs @ layer[:-1], least)`, for a record's field."""
    if not (_are_plain(layer, inputs, out) and isinstance(layer, types.NestedArray)):
        return None
    count, width = layer.shape[0] - 1, layer.shape[1]

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> None:
        weights, values, sums = _first_elements(target, builder, signature, arguments, 3)
        rows = [cgutils.gep(builder, weights, row * width) for row in range(count + 1)]
        total = _load(builder, rows[count], width)
        for row in range(count):
            value = builder.load(cgutils.gep(builder, values, row))
            total = _plus_scaled(builder, total, rows[row], value)
        floor = _repeated(builder, arguments[3], width)
        _store(builder, builder.select(builder.fcmp_ordered("<", total, floor), floor, total), sums)

    return types.void(layer, inputs, out, types.float32), generate


@kernel
def prefetch_element(array: Floats32, index: int) -> None:
    """Starts to bring `array.ravel()[index]` into the processor's cache, and does not wait."""
    prefetch(array, index * array.itemsize, (index + 1) * array.itemsize)


def _are_plain(*arrays: Any) -> bool:
    return all(each.dtype == types.float32 and each.layout == "C" for each in arrays)


def _first_elements(target: Any, builder: Any, signature: Any, arguments: Any, count: int) -> Any:
    """Pointers into the first `count` arguments, which are arrays."""
    arrays = zip(signature.args[:count], arguments, strict=False)
    return [target.make_array(kind)(target, builder, array).data for kind, array in arrays]


def _load(builder: Any, first: Any, count: int) -> Any:
    vector = ir.VectorType(ir.FloatType(), count)
    return builder.load(builder.bitcast(first, vector.as_pointer()), align=4)


def _store(builder: Any, vector: Any, first: Any) -> None:
    builder.store(vector, builder.bitcast(first, vector.type.as_pointer()), align=4)


def _plus_scaled(builder: Any, total: Any, first: Any, weight: Any) -> Any:
    """`total`, plus `weight` times the vector that starts at `first`."""
    count = total.type.count
    terms = builder.fmul(_repeated(builder, weight, count), _load(builder, first, count))
    return builder.fadd(total, terms)


def _repeated(builder: Any, value: Any, count: int) -> Any:
    vector = ir.VectorType(value.type, count)(ir.Undefined)
    for lane in range(count):
        vector = builder.insert_element(vector, value, cgutils.int32_t(lane))
    return vector
