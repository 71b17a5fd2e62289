"""Eight numbers that a kernel adds and multiplies as one.

The compiler can turn a loop into vector instructions itself, but it first checks that the arrays don't overlap, and
ends with the odd elements. For a few dozen numbers that takes several times as long as the arithmetic. A pack needs
neither. It becomes whatever vector instructions the processor has.

Indices are never checked, and never count from the end. A pack runs along an array's last axis from the last index.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from kin_inputs.arrays import Floats

SIZE = 8
Pack = Any  # only inside kernels, where it also combines with a single number
_VECTOR = ir.VectorType(ir.DoubleType(), SIZE)
_Lowered = tuple[Any, Callable[..., Any]]  # an intrinsic's signature, and what writes its instructions


def zeros(*shape: int) -> Floats:
    """An array whose packs each lie in one line of the processor's cache, which is twice as fast as across two."""
    size = math.prod(shape)
    room = np.zeros(size + SIZE)
    start = -room.ctypes.data // room.itemsize % SIZE
    return room[start : start + size].reshape(shape)


class _PackType(types.Type):
    pass


@register_model(_PackType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_PACK = _PackType("pack")


def _as_pack(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _PACK:
        return value
    zero = ir.IntType(32)(0)
    first = builder.insert_element(_VECTOR(None), context.cast(builder, value, kind, types.float64), zero)
    return builder.shuffle_vector(first, first, ir.VectorType(zero.type, SIZE)(None))


def _packs(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    return [_as_pack(context, builder, *pair) for pair in zip(values, signature.args, strict=True)]


def _arithmetic(symbol: Callable[..., object], instruction: str) -> None:
    @type_callable(symbol)
    def typed(_: Any) -> Callable[..., Any]:
        return lambda left, right: _PACK if _PACK in (left, right) else None

    @lower_builtin(symbol, _PACK, _PACK)
    @lower_builtin(symbol, _PACK, types.Number)
    @lower_builtin(symbol, types.Number, _PACK)
    def lowered(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*_packs(context, builder, signature, values), flags=["contract"])


for _symbol, _instruction in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul")):
    _arithmetic(_symbol, _instruction)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, index_kinds = signature.args[:2]
    array, given = context.make_array(kind)(context, builder, values[0]), cgutils.unpack_tuple(builder, values[1])
    index = [context.cast(builder, one, one_kind, types.intp) for one, one_kind in zip(given, index_kinds, strict=True)]
    return builder.bitcast(cgutils.get_item_pointer(context, builder, kind, array, index), _VECTOR.as_pointer())


def _fits(array: Any, index: Any) -> bool:
    return bool(array.dtype == types.float64 and array.layout == "C" and array.ndim == len(index))


@intrinsic
def load(_: Any, array: Any, index: Any) -> _Lowered | None:
    """The pack at `array[index]`."""

    def lowered(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return (_PACK(array, index), lowered) if _fits(array, index) else None


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> _Lowered | None:
    """Write a pack, or eight of one number, at `array[index]`."""

    def lowered(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pack = _as_pack(context, builder, values[2], signature.args[2])
        builder.store(pack, _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return (types.none(array, index, value), lowered) if _fits(array, index) else None


@intrinsic
def during(_: Any, first: Any, last: Any, time: Any, value: Any) -> _Lowered:
    """`value` where `first` ≤ `time` < `last`, and otherwise 0."""

    def lowered(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        low, high, now, chosen = _packs(context, builder, signature, values)
        inside = builder.and_(builder.fcmp_ordered("<=", low, now), builder.fcmp_ordered("<", now, high))
        return builder.select(inside, chosen, _VECTOR(None))

    return _PACK(first, last, time, value), lowered


@intrinsic
def repeated(_: Any, number: Any) -> _Lowered:
    """A pack of one number."""
    return _PACK(number), lambda context, builder, signature, values: _packs(context, builder, signature, values)[0]
