"""A numba type for WIDTH numbers side by side, on which operators act lane by lane.

It is plain LLVM, which splits a vector into as many registers as the CPU needs. A single number
beside a vector stands for all lanes.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from kinetic.engine.codegen.layout import WIDTH


class Vector(types.Type):
    def __init__(self, element: types.Type) -> None:
        self.element = element
        super().__init__(f"vector({element})")


FLOATS, WORDS, BYTES, MASK = map(Vector, (types.float64, types.uint64, types.uint8, types.boolean))


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        element = manager.lookup(kind.element).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, WIDTH))


def widen(context: Any, builder: Any, value: Any, given: types.Type, kind: Vector) -> Any:
    if given == kind:
        return value
    empty, first = context.get_value_type(kind)(ir.Undefined), ir.IntType(32)(0)
    single = builder.insert_element(empty, context.cast(builder, value, given, kind.element), first)
    return builder.shuffle_vector(single, empty, ir.VectorType(first.type, WIDTH)(None))


def _define(function: Callable[..., Any], build: Callable[..., Any], tests: bool = False) -> None:
    """`build` takes the builder, whether the lanes hold floats, and the operands."""

    def kind_of(operands: Any) -> Any:
        return next((kind for kind in operands if isinstance(kind, Vector)), None)

    @infer_global(function)
    class _Template(AbstractTemplate):
        key = function

        def generic(self, operands: Any, _: Any) -> Any:
            kind = kind_of(operands)
            return kind and (MASK if tests else kind)(*operands)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, given = kind_of(signature.args), zip(values, signature.args, strict=True)
        return build(builder, kind == FLOATS, *(widen(context, builder, *g, kind) for g in given))

    for operands in (Vector,), (Vector, Vector), (Vector, types.Number), (types.Number, Vector):
        lower_builtin(function, *operands)(lower)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, floats, a, b: (
        getattr(builder, "f" + name)(a, b, flags=["contract"])
        if floats
        else getattr(builder, name)(a, b)
    )


def _comparison(sign: str) -> Callable[..., Any]:
    def build(builder: Any, floats: bool, a: Any, b: Any) -> Any:
        of_floats = builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered
        return (of_floats if floats else builder.icmp_unsigned)(sign, a, b)

    return build


for _name, _function in ("add", "add"), ("sub", "sub"), ("mul", "mul"), ("div", "truediv"):
    _define(getattr(operator, _function), _arithmetic(_name))
for _sign, _function in {
    "<": "lt",
    "<=": "le",
    ">": "gt",
    ">=": "ge",
    "==": "eq",
    "!=": "ne",
}.items():
    _define(getattr(operator, _function), _comparison(_sign), tests=True)
_define(operator.and_, lambda builder, _, a, b: builder.and_(a, b))
_define(operator.or_, lambda builder, _, a, b: builder.or_(a, b))
_define(operator.lshift, lambda builder, _, a, b: builder.shl(a, b))
_define(operator.invert, lambda builder, _, a: builder.not_(a))


def _elementwise(name: str) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(args[0].type, [args[0].type])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, args)

    return intrinsic(lambda _, value: (FLOATS(FLOATS), build))


lane_abs, lane_sqrt, lane_floor = map(_elementwise, ("fabs", "sqrt", "floor"))


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """The same number in every lane: a byte for an integer."""
    kind = BYTES if isinstance(value, types.Integer) else FLOATS
    return kind(value), lambda context, builder, _s, args: widen(
        context, builder, args[0], value, kind
    )


@intrinsic
def as_vectors(_: Any, address: Any) -> Any:
    """The same memory, WIDTH elements at a time. It must be aligned to that."""
    kind = types.CPointer(Vector(address.dtype))
    return kind(address), lambda context, builder, _s, args: builder.bitcast(
        args[0], context.get_value_type(kind)
    )


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(MASK), build


@intrinsic
def lane(_: Any, vector: Any, number: Any) -> Any:
    return vector.element(
        vector, types.int64
    ), lambda _c, builder, _s, args: builder.extract_element(*args)
