"""`Lanes`: eight floats that kernels treat as one number.

It is LLVM's `<8 x double>`, which becomes one AVX-512 register, two of AVX2 or four of SSE2 or NEON. Kernels thus read
like their formulas, and do not depend on the loop vectoriser taking a hint. A plain number mixes in as eight copies.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, register_model
from numba.np.arrayobj import populate_array
from numpy.typing import NDArray

WIDTH = 8
LANE_NUMBERS = np.arange(float(WIDTH))

Lanes: TypeAlias = Any  # these exist only inside compiled code


def aligned(*shape: int) -> NDArray[np.float64]:
    """Room for an array of `Lanes`, each in one cache line. NumPy's own would straddle two, at up to twice the cost."""
    room = np.empty((math.prod(shape) + 1) * WIDTH)
    start = -room.__array_interface__["data"][0] // room.itemsize % WIDTH
    return room[start : start + room.size - WIDTH].reshape(*shape, WIDTH)


_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)
_FUSABLE = ("contract",)


class _LanesType(types.Type):
    pass


class _MaskType(types.Type):
    pass


_lanes = _LanesType("acmest.Lanes")
_mask = _MaskType("acmest.Mask")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLAGS))


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), order))


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind in (_lanes, _mask):
        return value
    number = context.cast(builder, value, kind, types.float64)
    return _shuffle(builder, builder.insert_element(_DOUBLES(None), number, ir.IntType(32)(0)), [0] * WIDTH)


def _generator(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Numba's code generator for `emit(builder, *vectors)`."""

    def generate(context: Any, builder: Any, call: Any, values: Any) -> Any:
        return emit(builder, *(_widen(context, builder, *pair) for pair in zip(values, call.args, strict=True)))

    return generate


def _define_operator(operation: Any, result: Any, emit: Callable[..., Any]) -> None:
    @infer_global(operation)
    class Template(AbstractTemplate):
        def generic(self, kinds: Any, keywords: Any) -> Any:
            numeric = all(kind == _lanes or isinstance(kind, types.Number) for kind in kinds)
            return signature(result, *kinds) if numeric and _lanes in kinds else None

    for operands in ((_LanesType,), (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(operation, *operands)(_generator(emit))


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _operation in (getattr(operator, _name), getattr(operator, "i" + _name)):
        _define_operator(_operation, _lanes, lambda b, x, y, code=_instruction: getattr(b, code)(x, y, flags=_FUSABLE))
for _operation, _sign in ((operator.lt, "<"), (operator.le, "<="), (operator.gt, ">"), (operator.ge, ">=")):
    _define_operator(_operation, _mask, lambda b, x, y, sign=_sign: b.fcmp_ordered(sign, x, y))
_define_operator(operator.neg, _lanes, lambda b, x: b.fneg(x))


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    """One number in every lane."""
    return _lanes(number), _generator(lambda builder, vector: vector)


@intrinsic
def lane(typing: Any, vector: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, call: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return types.float64(_lanes, types.intp), generate


def _address(context: Any, builder: Any, call: Any, values: Any) -> Any:
    """Under NUMBA_BOUNDSCHECK=1 it is checked, since Numba's own check does not reach here."""
    array = context.make_array(call.args[0])(context, builder, values[0])
    if config.BOUNDSCHECK:
        start = values[1]
        last = builder.sub(array.nitems, array.nitems.type(WIDTH))
        outside = builder.or_(builder.icmp_signed("<", start, start.type(0)), builder.icmp_signed(">", start, last))
        with builder.if_then(outside, likely=False):
            context.call_conv.return_user_exc(builder, IndexError, ("lanes are out of bounds",))
    return builder.bitcast(builder.gep(array.data, [values[1]]), _DOUBLES.as_pointer())


def _holds_lanes(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float64 and array.layout == "C"


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """The eight values from flat position `start` of a C-contiguous array."""

    def generate(context: Any, builder: Any, call: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, call, values), align=8)

    return (_lanes(array, types.intp), generate) if _holds_lanes(array) else None


@intrinsic
def store(typing: Any, array: Any, start: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, call: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, call, values), align=8)
        return context.get_dummy_value()

    return (types.none(array, types.intp, _lanes), generate) if _holds_lanes(array) else None


@intrinsic(prefer_literal=True)
def on_stack(typing: Any, size: Any) -> Any:
    """An array of a constant `size`, which lasts until the calling function returns."""
    kind = types.Array(types.float64, 1, "C")

    def generate(context: Any, builder: Any, call: Any, values: Any) -> Any:
        with builder.goto_entry_block():
            room = builder.alloca(_DOUBLES, -(-size.literal_value // WIDTH))
        array = context.make_array(kind)(context, builder)
        eight = context.get_constant(types.intp, 8)
        data = builder.bitcast(room, array.data.type)
        shape = [context.get_constant(types.intp, size.literal_value)]
        return populate_array(array, data=data, shape=shape, strides=[eight], itemsize=eight, meminfo=None)._getvalue()

    return (kind(size), generate) if isinstance(size, types.IntegerLiteral) else None


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    return _lanes(_mask, chosen, otherwise), _generator(lambda builder, *vectors: builder.select(*vectors))


@intrinsic
def at_most(typing: Any, value: Any, limit: Any) -> Any:
    """min(value, limit); a NaN value stays NaN."""
    return _lanes(value, limit), _generator(lambda b, x, top: b.select(b.fcmp_ordered("<", top, x), top, x))


@intrinsic
def at_least(typing: Any, value: Any, limit: Any) -> Any:
    """max(value, limit); a NaN value stays NaN."""
    return _lanes(value, limit), _generator(lambda b, x, floor: b.select(b.fcmp_ordered(">", floor, x), floor, x))


@intrinsic
def any_lane(typing: Any, mask: Any) -> Any:
    packed = ir.IntType(WIDTH)
    return types.boolean(_mask), _generator(lambda b, flags: b.icmp_unsigned("!=", b.bitcast(flags, packed), packed(0)))


@intrinsic
def lane_sum(typing: Any, value: Any) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        for distance in (4, 2, 1):
            vector = builder.fadd(vector, _shuffle(builder, vector, [lane ^ distance for lane in range(WIDTH)]))
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float64(_lanes), _generator(emit)


@intrinsic
def lane_max(typing: Any, value: Any) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        for distance in (4, 2, 1):
            other = _shuffle(builder, vector, [lane ^ distance for lane in range(WIDTH)])
            vector = builder.select(builder.fcmp_ordered(">", other, vector), other, vector)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float64(_lanes), _generator(emit)


@intrinsic
def floor(typing: Any, value: Any) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.floor.v{WIDTH}f64"), [vector])

    return _lanes(_lanes), _generator(emit)


@intrinsic
def polynomial(typing: Any, x: Any, coefficients: Any) -> Any:
    """Σ coefficients[i]·x^i. Even and odd powers run side by side, which halves the chain of dependent steps."""

    def generate(context: Any, builder: Any, call: Any, values: Any) -> Any:
        def step(value: Any, factor: Any, term: Any) -> Any:
            return builder.fadd(builder.fmul(value, factor, flags=_FUSABLE), term, flags=_FUSABLE)

        terms = [_widen(context, builder, term, types.float64) for term in cgutils.unpack_tuple(builder, values[1])]
        square = builder.fmul(values[0], values[0])
        while len(terms) > 2:
            terms[-3] = step(terms[-1], square, terms[-3])
            terms.pop()
        return step(terms[1], values[0], terms[0])

    return _lanes(_lanes, coefficients), generate


def _bits(number: int) -> Any:
    return ir.Constant(_BITS, [number] * WIDTH)


@intrinsic
def as_exponent(typing: Any, value: Any) -> Any:
    """The float whose exponent field is the lowest bits of `value`."""
    return _lanes(_lanes), _generator(lambda b, x: b.bitcast(b.shl(b.bitcast(x, _BITS), _bits(52)), _DOUBLES))


@intrinsic
def split_exponent(typing: Any, value: Any) -> Any:
    """(m, 2^52 + 1023 + e) with value = m·2^e and √½ ≤ m < √2, for positive normal values."""
    one = 0x3FF << 52
    root_half = 0x3FE6A09E667F3BCD
    two_to_52 = 0x433 << 52

    def generate(context: Any, builder: Any, call: Any, values: Any) -> Any:
        shifted = builder.add(builder.bitcast(values[0], _BITS), _bits(one - root_half))
        mantissa = builder.add(builder.and_(shifted, _bits(2**52 - 1)), _bits(root_half))
        exponent = builder.or_(builder.lshr(shifted, _bits(52)), _bits(two_to_52))
        parts = [builder.bitcast(part, _DOUBLES) for part in (mantissa, exponent)]
        return context.make_tuple(builder, call.return_type, parts)

    return types.UniTuple(_lanes, 2)(_lanes), generate
