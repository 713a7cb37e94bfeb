"""`Lanes`: eight floats that kernels treat as one number.

It is LLVM's `<8 x double>`, which becomes one AVX-512 register, two of AVX2 or four of SSE2 or NEON. Kernels thus read
like their formulas, and do not depend on the loop vectoriser taking a hint. A plain number mixes in as eight copies.

Lanes that are loaded from an array of 32-bit floats keep that precision, and so does whatever is computed from them.
One function thus has a build for estimates and a quicker one for replicates.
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
Mask: TypeAlias = Any  # eight truths, from comparing lanes
Singles: TypeAlias = NDArray[np.float32]
Reals: TypeAlias = NDArray[np.floating]  # of either precision


def aligned(*shape: int, dtype: type = np.float64) -> NDArray[Any]:
    """Room for an array of `Lanes`, each in one cache line. NumPy's own would straddle two, at up to twice the cost."""
    room: NDArray[Any] = np.empty((math.prod(shape) + 1) * WIDTH, dtype)
    start = -room.__array_interface__["data"][0] // room.itemsize % WIDTH
    return room[start : start + room.size - WIDTH].reshape(*shape, WIDTH)


_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_SINGLES = ir.VectorType(ir.FloatType(), WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)
_FUSABLE = ("contract",)


class _LanesType(types.Type):
    def __init__(self, number: Any, vector: Any, mantissa_bits: int) -> None:
        super().__init__(f"acmest.Lanes[{number}]")
        self.number = number
        self.vector = vector
        self.mantissa_bits = mantissa_bits

    def bits(self, value: int) -> Any:
        """A whole number in every lane, as wide as the floats."""
        return ir.Constant(ir.VectorType(ir.IntType(self.number.bitwidth), WIDTH), [value] * WIDTH)


class _MaskType(types.Type):
    pass


_lanes = _LanesType(types.float64, _DOUBLES, 52)
_singles = _LanesType(types.float32, _SINGLES, 23)
_mask = _MaskType("acmest.Mask")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLAGS))


def _common(*kinds: Any) -> Any:
    return _singles if _singles in kinds else _lanes


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), order))


def _widen(context: Any, builder: Any, value: Any, kind: Any, target: Any) -> Any:
    """A number or lanes, as the lanes of the `target` type."""
    if kind in (target, _mask):
        return value
    if isinstance(kind, _LanesType):
        return (builder.fptrunc if target == _singles else builder.fpext)(value, target.vector)
    number = context.cast(builder, value, kind, target.number)
    return _shuffle(builder, builder.insert_element(target.vector(None), number, ir.IntType(32)(0)), [0] * WIDTH)


def _generator(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Numba's code generator for `emit(builder, *vectors)`."""

    def generate(context: Any, builder: Any, call: Any, values: Any) -> Any:
        target = _common(call.return_type, *call.args)
        return emit(builder, *(_widen(context, builder, *pair, target) for pair in zip(values, call.args, strict=True)))

    return generate


def _define_operator(operation: Any, emit: Callable[..., Any], result: Any = None) -> None:
    @infer_global(operation)
    class Template(AbstractTemplate):
        def generic(self, kinds: Any, keywords: Any) -> Any:
            numeric = all(isinstance(kind, _LanesType | types.Number) for kind in kinds)
            has_lanes = _lanes in kinds or _singles in kinds
            return signature(result or _common(*kinds), *kinds) if numeric and has_lanes else None

    for operands in ((_LanesType,), (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(operation, *operands)(_generator(emit))


def _define_mask_operator(operation: Any, operands: int, emit: Callable[..., Any]) -> None:
    @infer_global(operation)
    class Template(AbstractTemplate):
        def generic(self, kinds: Any, keywords: Any) -> Any:
            return signature(_mask, *kinds) if set(kinds) == {_mask} else None

    lower_builtin(operation, *[_MaskType] * operands)(_generator(emit))


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _operation in (getattr(operator, _name), getattr(operator, "i" + _name)):
        _define_operator(_operation, lambda b, x, y, code=_instruction: getattr(b, code)(x, y, flags=_FUSABLE))
for _operation, _sign in ((operator.lt, "<"), (operator.le, "<="), (operator.gt, ">"), (operator.ge, ">=")):
    _define_operator(_operation, lambda b, x, y, sign=_sign: b.fcmp_ordered(sign, x, y), _mask)
_define_operator(operator.neg, lambda b, x: b.fneg(x))
_define_mask_operator(operator.and_, 2, lambda b, x, y: b.and_(x, y))
_define_mask_operator(operator.or_, 2, lambda b, x, y: b.or_(x, y))
_define_mask_operator(operator.invert, 1, lambda b, x: b.not_(x))


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    """One number in every lane."""
    return _lanes(number), _generator(lambda builder, vector: vector)


@intrinsic
def single(typing: Any, value: Any) -> Any:
    """A number or lanes, as lanes of 32 bits."""
    return _singles(value), _generator(lambda builder, vector: vector)


@intrinsic
def like(typing: Any, other: Any, value: Any) -> Any:
    """A number or lanes, as lanes of the precision of `other`."""

    def generate(context: Any, builder: Any, call: Any, values: Any) -> Any:
        return _widen(context, builder, values[1], value, other)

    return other(other, value), generate


@intrinsic
def is_single(typing: Any, value: Any) -> Any:
    """Whether the lanes have 32 bits. It is a constant, so a branch on it costs nothing."""
    return types.boolean(value), lambda context, *_: context.get_constant(types.boolean, value == _singles)


@intrinsic
def lane(typing: Any, vector: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, call: Any, values: Any) -> Any:
        return context.cast(builder, builder.extract_element(*values), vector.number, types.float64)

    return types.float64(vector, types.intp), generate


def _held_by(array: Any) -> Any:
    """The type of the lanes in an array, or None if it can hold none."""
    if isinstance(array, types.Array) and array.layout == "C":
        return {types.float64: _lanes, types.float32: _singles}.get(array.dtype)
    return None


def _address(context: Any, builder: Any, call: Any, values: Any) -> Any:
    """Under NUMBA_BOUNDSCHECK=1 it is checked, since Numba's own check does not reach here."""
    array = context.make_array(call.args[0])(context, builder, values[0])
    if config.BOUNDSCHECK:
        start = values[1]
        last = builder.sub(array.nitems, array.nitems.type(WIDTH))
        outside = builder.or_(builder.icmp_signed("<", start, start.type(0)), builder.icmp_signed(">", start, last))
        with builder.if_then(outside, likely=False):
            context.call_conv.return_user_exc(builder, IndexError, ("lanes are out of bounds",))
    return builder.bitcast(builder.gep(array.data, [values[1]]), _held_by(call.args[0]).vector.as_pointer())


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """The eight values from flat position `start` of a C-contiguous array."""

    def generate(context: Any, builder: Any, call: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, call, values), align=4)

    kind = _held_by(array)
    return kind and (kind(array, types.intp), generate)


@intrinsic
def entry(typing: Any, table: Any, start: Any) -> Any:
    """From a table of histories: eight of them, or from its copy in 32 bits, one of them for eight replicates."""

    def generate(context: Any, builder: Any, call: Any, values: Any) -> Any:
        if kind == _lanes:
            return builder.load(_address(context, builder, call, values), align=4)
        data = context.make_array(table)(context, builder, values[0]).data
        return _widen(context, builder, builder.load(builder.gep(data, [values[1]])), table.dtype, kind)

    kind = _held_by(table)
    return kind and (kind(table, types.intp), generate)


@intrinsic
def store(typing: Any, array: Any, start: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, call: Any, values: Any) -> Any:
        vector = _widen(context, builder, values[2], value, kind)
        builder.store(vector, _address(context, builder, call, values), align=4)
        return context.get_dummy_value()

    kind = _held_by(array)
    return kind and (types.none(array, types.intp, value), generate)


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
    kind = _common(chosen, otherwise)
    return kind(_mask, chosen, otherwise), _generator(lambda builder, *vectors: builder.select(*vectors))


@intrinsic
def at_most(typing: Any, value: Any, limit: Any) -> Any:
    """min(value, limit); a NaN value stays NaN."""
    kind = _common(value, limit)
    return kind(value, limit), _generator(lambda b, x, top: b.select(b.fcmp_ordered("<", top, x), top, x))


@intrinsic
def at_least(typing: Any, value: Any, limit: Any) -> Any:
    """max(value, limit); a NaN value stays NaN."""
    kind = _common(value, limit)
    return kind(value, limit), _generator(lambda b, x, floor: b.select(b.fcmp_ordered(">", floor, x), floor, x))


@intrinsic
def any_lane(typing: Any, mask: Any) -> Any:
    packed = ir.IntType(WIDTH)
    return types.boolean(_mask), _generator(lambda b, flags: b.icmp_unsigned("!=", b.bitcast(flags, packed), packed(0)))


def _reduction(kind: Any, combine: Callable[[Any, Any, Any], Any]) -> Any:
    """The signature and the code generator of `combine(builder, x, y)` over all lanes."""

    def generate(context: Any, builder: Any, call: Any, values: Any) -> Any:
        (vector,) = values
        for distance in (4, 2, 1):
            vector = combine(builder, vector, _shuffle(builder, vector, [lane ^ distance for lane in range(WIDTH)]))
        return context.cast(builder, builder.extract_element(vector, ir.IntType(32)(0)), kind.number, types.float64)

    return types.float64(kind), generate


@intrinsic
def lane_sum(typing: Any, value: Any) -> Any:
    return _reduction(value, lambda b, x, y: b.fadd(x, y))


@intrinsic
def lane_max(typing: Any, value: Any) -> Any:
    return _reduction(value, lambda b, x, y: b.select(b.fcmp_ordered(">", y, x), y, x))


@intrinsic
def floor(typing: Any, value: Any) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        name = f"llvm.floor.v{WIDTH}f{value.number.bitwidth}"
        kind = ir.FunctionType(value.vector, [value.vector])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [vector])

    return value(value), _generator(emit)


@intrinsic
def polynomial(typing: Any, x: Any, coefficients: Any) -> Any:
    """Σ coefficients[i]·x^i. Even and odd powers run side by side, which halves the chain of dependent steps."""

    def generate(context: Any, builder: Any, call: Any, values: Any) -> Any:
        def step(value: Any, factor: Any, term: Any) -> Any:
            return builder.fadd(builder.fmul(value, factor, flags=_FUSABLE), term, flags=_FUSABLE)

        numbers = cgutils.unpack_tuple(builder, values[1])
        terms = [_widen(context, builder, number, types.float64, x) for number in numbers]
        square = builder.fmul(values[0], values[0])
        while len(terms) > 2:
            terms[-3] = step(terms[-1], square, terms[-3])
            terms.pop()
        return step(terms[1], values[0], terms[0])

    return x(x, coefficients), generate


@intrinsic
def as_exponent(typing: Any, value: Any) -> Any:
    """The float whose exponent field is the lowest bits of `value`."""
    shift = value.bits(value.mantissa_bits)
    return value(value), _generator(lambda b, x: b.bitcast(b.shl(b.bitcast(x, shift.type), shift), value.vector))


@intrinsic
def split_exponent(typing: Any, value: Any) -> Any:
    """(m, e) with value = m·2^e and √½ ≤ m < √2, for positive normal values."""
    places = value.mantissa_bits
    floats = np.array([1, math.sqrt(0.5), 2.0**places], value.number.name)
    one, root_half, whole = floats.view(f"i{floats.itemsize}").tolist()
    bias = ir.Constant(value.vector, [2.0**places + (one >> places)] * WIDTH)
    bits = value.bits

    def generate(context: Any, builder: Any, call: Any, values: Any) -> Any:
        shifted = builder.add(builder.bitcast(values[0], bits(0).type), bits(one - root_half))
        mantissa = builder.add(builder.and_(shifted, bits(2**places - 1)), bits(root_half))
        biased = builder.or_(builder.lshr(shifted, bits(places)), bits(whole))
        exponent = builder.fsub(builder.bitcast(biased, value.vector), bias)
        return context.make_tuple(builder, call.return_type, [builder.bitcast(mantissa, value.vector), exponent])

    return types.UniTuple(value, 2)(value), generate
