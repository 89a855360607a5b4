"""Teach numba the values and functions of `lanes`, as LLVM vectors.

Explicit vectors don't depend on the auto-vectoriser, which gives up on indirect indexing. LLVM splits
them into whatever registers the processor has.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import (
    NativeValue,
    lower_builtin,
    make_attribute_wrapper,
    models,
    register_model,
    typeof_impl,
    unbox,
)

from . import lanes
from .lanes import WIDTH

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_WORDS = ir.VectorType(ir.IntType(64), WIDTH)
_FUSE = ("contract",)  # allows fused multiply-adds, and no other rewriting
_TWO_52 = 2.0**52  # adding it leaves a whole number in the low bits of a double


class RealType(types.Type):
    pass


class ComplexType(types.Type):
    pass


class MaskType(types.Type):
    pass


class RowsType(types.Type):
    def __init__(self, parts: int, width: int) -> None:
        self.parts = parts
        self.width = width
        super().__init__(f"rows_{parts}x{width}")


REAL = RealType("lanes")
COMPLEX = ComplexType("complex_lanes")
MASK = MaskType("mask_lanes")
ROWS = {(parts, width): RowsType(parts, width) for parts in (1, 2) for width in (1, WIDTH)}

register_model(RealType)(partial(models.PrimitiveModel, be_type=_DOUBLES))
register_model(MaskType)(partial(models.PrimitiveModel, be_type=ir.VectorType(ir.IntType(1), WIDTH)))
register_model(RowsType)(partial(models.PrimitiveModel, be_type=ir.DoubleType().as_pointer()))
register_model(ComplexType)(partial(models.StructModel, members=[("real", REAL), ("imag", REAL)]))
make_attribute_wrapper(ComplexType, "real", "real")
make_attribute_wrapper(ComplexType, "imag", "imag")
typeof_impl.register(lanes.Rows)(lambda value, context: ROWS[value.parts, value.array.shape[1]])


@unbox(RowsType)
def _unbox_rows(kind: Any, table: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(table, "address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), ir.DoubleType().as_pointer())
    c.pyapi.decref(address)
    return NativeValue(pointer)


def _widen(context: Any, b: Any, kind: Any, value: Any) -> Any:
    """Spread a scalar over the lanes. A complex value comes back as a list of two vectors."""
    if kind == COMPLEX or isinstance(kind, types.Complex):
        part = REAL if kind == COMPLEX else kind.underlying_float
        return [_widen(context, b, part, b.extract_value(value, i)) for i in (0, 1)]
    if not isinstance(kind, types.Number):
        return value
    number = context.cast(b, value, kind, types.float64)
    first = b.insert_element(_DOUBLES(ir.Undefined), number, ir.IntType(32)(0))
    return b.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _define(function: Any, result: Callable[..., Any], emit: Callable[..., Any], *forms: Any) -> None:
    """Give `function` a result type, and code, for arguments of the type classes in `forms`."""

    class Template(AbstractTemplate):
        def generic(self, args: Any, keywords: Any) -> Any:
            fits = any(len(form) == len(args) and all(map(isinstance, args, form)) for form in forms)
            return signature(result(*args), *map(types.unliteral, args)) if fits else None

    def lower(context: Any, b: Any, sig: Any, args: Any) -> Any:
        if isinstance(sig.args[0], RowsType | types.Array) or function is lanes.call_back:
            value = emit(context, b, sig.args, *args)
        else:
            value = emit(b, *(_widen(context, b, k, v) for k, v in zip(sig.args, args, strict=True)))
        if isinstance(value, list):
            return cgutils.make_anonymous_struct(b, value)
        return context.get_dummy_value() if value is None else value

    infer_global(function)(Template)
    for form in forms:
        lower_builtin(function, *form)(lower)


def _widest(*kinds: Any) -> Any:
    return COMPLEX if any(k == COMPLEX or isinstance(k, types.Complex) for k in kinds) else REAL


def _parts(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value, _DOUBLES(0.0)]


def _sum(name: str, b: Any, x: Any, y: Any) -> Any:
    if isinstance(x, list) or isinstance(y, list):
        return [_sum(name, b, *both) for both in zip(_parts(x), _parts(y), strict=True)]
    return getattr(b, name)(x, y, flags=_FUSE)


def _product(b: Any, x: Any, y: Any) -> Any:
    if not isinstance(x, list):
        return _product(b, y, x) if isinstance(y, list) else b.fmul(x, y, flags=_FUSE)
    if not isinstance(y, list):
        return [_product(b, part, y) for part in x]
    real, imag = _product(b, x, y[0])
    return [_llvm("fmuladd", b, b.fneg(x[1]), y[1], real), _llvm("fmuladd", b, x[0], y[1], imag)]


def _llvm(name: str, b: Any, *x: Any) -> Any:
    shape = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(x))
    return b.call(cgutils.get_or_insert_function(b.module, shape, f"llvm.{name}.v{WIDTH}f64"), x)


def _power_of_two(b: Any, whole: Any) -> Any:
    biased = b.bitcast(b.fadd(whole, _DOUBLES(_TWO_52 + 1023)), _WORDS)
    return b.bitcast(b.shl(biased, _WORDS(52)), _DOUBLES)


def _exponent(b: Any, x: Any) -> Any:
    biased = b.or_(b.lshr(b.bitcast(x, _WORDS), _WORDS(52)), b.bitcast(_DOUBLES(_TWO_52), _WORDS))
    return b.fsub(b.bitcast(biased, _DOUBLES), _DOUBLES(_TWO_52 + 1023))


def _any_lane(b: Any, mask: Any) -> Any:
    return b.icmp_unsigned("!=", b.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(WIDTH)(0))


def _pointers(context: Any, b: Any, kinds: Any, table: Any, index: Any) -> list[Any]:
    """The address of a row, or of one lane of it; two addresses in a complex table."""
    entry = isinstance(kinds[1], types.BaseTuple)
    given = zip(cgutils.unpack_tuple(b, index), kinds[1], strict=True) if entry else [(index, kinds[1])]
    row, *lane = (context.cast(b, value, kind, types.intp) for value, kind in given)
    parts = kinds[0].parts
    width = kinds[0].width
    first = b.gep(table, [b.mul(row, row.type(parts * width))])
    starts = [b.gep(first, [row.type(part * width)]) for part in range(parts)]
    if width == 1:
        return starts
    return [b.gep(start, lane) if entry else b.bitcast(start, _DOUBLES.as_pointer()) for start in starts]


def _load(context: Any, b: Any, kinds: Any, table: Any, index: Any) -> Any:
    parts = [b.load(pointer, align=8) for pointer in _pointers(context, b, kinds, table, index)]
    if kinds[0].width == 1:
        parts = [_widen(context, b, types.float64, part) for part in parts]
    return parts if len(parts) == 2 else parts[0]


def _store(context: Any, b: Any, kinds: Any, table: Any, index: Any, value: Any) -> None:
    if isinstance(kinds[1], types.BaseTuple):
        parts = [context.cast(b, value, kinds[2], types.float64)]
    else:
        parts = _parts(_widen(context, b, kinds[2], value))
    if kinds[0].width == 1:
        parts = [b.extract_element(part, ir.IntType(32)(0)) for part in parts]
    for pointer, part in zip(_pointers(context, b, kinds, table, index), parts, strict=False):
        b.store(part, pointer, align=8)


def _element(table: Any, index: Any) -> Any:
    if isinstance(index, types.BaseTuple):
        return types.float64 if table.parts == 1 else types.complex128
    return REAL if table.parts == 1 else COMPLEX


def _take(context: Any, b: Any, kinds: Any, table: Any, index: Any) -> Any:
    data = context.make_array(kinds[0])(context, b, table).data
    result = _DOUBLES(ir.Undefined)
    whole = b.fptosi(index, ir.VectorType(ir.IntType(32), WIDTH))
    for lane in map(ir.IntType(32), range(WIDTH)):
        result = b.insert_element(result, b.load(b.gep(data, [b.extract_element(whole, lane)])), lane)
    return result


def _call_back(context: Any, b: Any, kinds: Any, address: Any) -> None:
    b.call(b.inttoptr(address, ir.FunctionType(ir.VoidType(), []).as_pointer()), [])


def _register() -> None:
    op = operator
    number = types.Number
    reals = [(RealType, RealType), (RealType, number), (number, RealType)]
    mixed = [*reals, (ComplexType, ComplexType)]
    mixed += [form for other in (RealType, number) for form in ((ComplexType, other), (other, ComplexType))]
    for function in (op.add, op.iadd):
        _define(function, _widest, partial(_sum, "fadd"), *mixed)
    for function in (op.sub, op.isub):
        _define(function, _widest, partial(_sum, "fsub"), *mixed)
    for function in (op.mul, op.imul):
        _define(function, _widest, _product, *mixed)
    _define(op.truediv, _widest, lambda b, x, y: b.fdiv(x, y), *reals)
    for compare, symbol in ((op.lt, "<"), (op.le, "<="), (op.gt, ">"), (op.ge, ">="), (op.eq, "==")):
        _define(compare, lambda *_: MASK, lambda b, x, y, s=symbol: b.fcmp_ordered(s, x, y), *reals)
    _define(op.and_, lambda *_: MASK, lambda b, x, y: b.and_(x, y), (MaskType, MaskType))
    _define(op.or_, lambda *_: MASK, lambda b, x, y: b.or_(x, y), (MaskType, MaskType))
    _define(op.invert, lambda _: MASK, lambda b, x: b.not_(x), (MaskType,))
    _define(op.neg, _widest, lambda b, x: b.fneg(x), (RealType,))
    _define(abs, _widest, partial(_llvm, "fabs"), (RealType,))
    _define(op.getitem, _element, _load, (RowsType, types.Type))
    _define(op.setitem, lambda *_: types.none, _store, (RowsType, types.Type, types.Type))

    choices = [*reals, (number, number)]
    _define(lanes.splat, _widest, lambda b, x: x, (number,))
    _define(lanes.pair, lambda *_: COMPLEX, lambda b, x, y: [x, y], *choices)
    _define(lanes.where, _widest, lambda b, *args: b.select(*args), *((MaskType, *c) for c in choices))
    _define(lanes.any_lane, lambda _: types.boolean, _any_lane, (MaskType,))
    _define(lanes.fused, _widest, partial(_llvm, "fmuladd"), *((*c, RealType) for c in choices))
    _define(lanes.sqrt, _widest, partial(_llvm, "sqrt"), (RealType,))
    _define(lanes.nearest, _widest, partial(_llvm, "rint"), (RealType,))
    _define(lanes.power_of_two, _widest, _power_of_two, (RealType,))
    _define(lanes.exponent, _widest, _exponent, (RealType,))
    _define(lanes.take, lambda *_: REAL, _take, (types.Array, RealType))
    _define(lanes.call_back, lambda _: types.none, _call_back, (types.Integer,))


_register()
