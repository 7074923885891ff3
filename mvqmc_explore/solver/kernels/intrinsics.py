"""The few operations that Numba has no Python spelling for. All are portable LLVM."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# A pointer to float64 lanes. Indexing one has no bounds check and no negative wrap-around.
Row = Any
ROW = types.CPointer(types.float64)

# state, stride, size, groups, scratch, constants, t, dt, before, after, stop -> all finite
PROGRAM = types.int64(
    ROW, types.int64, types.int64, types.int64, ROW, ROW,
    types.float64, types.float64, ROW, ROW, ROW,
)  # fmt: skip
# Two flags in the first row of a step's scratch space: whether the next program on this state is a
# step too, and whether the one before was told so, and has prepared this step.
GOES_ON, IS_PREPARED = 0, 1
# The next two numbers are the nodes of the Brownian path between which the step takes its noise.
FROM_NODE, TO_NODE = 2, 3
# So many lanes of a recurrence fit into the registers.
BLOCK = 32


def _multiply_add(builder: Any, *operands: Any) -> Any:
    double = ir.DoubleType()
    function_type = ir.FunctionType(double, [double] * 3)
    function = builder.module.declare_intrinsic("llvm.fmuladd", [double], function_type)
    return builder.call(function, operands)


@intrinsic
def multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, in one instruction where the processor has one."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _multiply_add(builder, *arguments)

    return types.float64(types.float64, types.float64, types.float64), generate


@intrinsic
def polynomial(typing: Any, x: Any, coefficients: Any) -> Any:
    """Horner's rule, unrolled. `coefficients` is a tuple with the constant term first."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        argument, terms = arguments
        value = builder.extract_value(terms, len(coefficients) - 1)
        for power in reversed(range(len(coefficients) - 1)):
            value = _multiply_add(builder, value, argument, builder.extract_value(terms, power))
        return value

    return types.float64(types.float64, coefficients), generate


@intrinsic
def clenshaw(
    typing: Any, series: Any, terms: Any, apart: Any, at: Any, values: Any, slopes: Any
) -> Any:
    """The values and slopes of BLOCK Chebyshev series, whose rows of terms lie so far `apart`.

    The compiler vectorises only inner loops, and would keep the recurrence in memory.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, count, stride, *rows = arguments
        vector = ir.VectorType(ir.DoubleType(), BLOCK)
        places, *results = (builder.bitcast(row, vector.as_pointer()) for row in rows)
        x, fused = builder.load(places, align=8), ("contract",)
        twice, zero = builder.fadd(x, x), ir.Constant(vector, [0.0] * BLOCK)
        # The latest two members of the recurrence, and of that for its derivative.
        slots = [cgutils.alloca_once_value(builder, zero) for _ in range(4)]

        def next_member(start: Any, factor: Any, newer: Any, older: Any) -> Any:
            product = builder.fmul(factor, newer, flags=fused)
            return builder.fadd(builder.fsub(start, older), product, flags=fused)

        def term(number: Any) -> Any:
            row = builder.gep(first, [builder.mul(number, stride)])
            return builder.load(builder.bitcast(row, vector.as_pointer()), align=8)

        last = builder.sub(count, count.type(1))
        with cgutils.for_range(builder, last) as loop:
            b1, b2, d1, d2 = map(builder.load, slots)
            b0 = next_member(term(builder.sub(last, loop.index)), twice, b1, b2)
            d0 = next_member(builder.fadd(b1, b1), twice, d1, d2)
            for member, slot in zip((b0, b1, d0, d1), slots, strict=True):
                builder.store(member, slot)
        b1, b2, d1, d2 = map(builder.load, slots)
        builder.store(next_member(term(count.type(0)), x, b1, b2), results[0], align=8)
        builder.store(next_member(b1, x, d1, d2), results[1], align=8)

    return types.void(ROW, types.int64, types.int64, ROW, ROW, ROW), generate


@intrinsic
def row_of(typing: Any, array: Any) -> Any:
    """The start of a contiguous float64 array. The caller keeps the array alive."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.make_array(array)(context, builder, arguments[0]).data

    return ROW(array), generate


@intrinsic
def row_at(typing: Any, address: Any) -> Any:
    """The row at an address that is kept among numbers. A float holds any address exactly."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = builder.fptosi(arguments[0], ir.IntType(64))
        return builder.inttoptr(whole, context.get_value_type(ROW))

    return ROW(types.float64), generate


@intrinsic(prefer_literal=True)
def stack_row(typing: Any, lanes: Any) -> Any:
    """Room for a fixed number of lanes, until the function returns."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        row = cgutils.alloca_once(builder, ir.DoubleType(), size=lanes.literal_value)
        row.align = 64
        return row

    return ROW(lanes), generate


@intrinsic
def advance(typing: Any, row: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.gep(arguments[0], [arguments[1]], inbounds=True)

    return ROW(ROW, types.int64), generate


@intrinsic
def copy_lanes(typing: Any, source: Any, target: Any, count: Any) -> Any:
    """The two must not overlap. This compiles much faster than a loop."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        cgutils.raw_memcpy(builder, arguments[1], arguments[0], arguments[2], itemsize=8)

    return types.void(ROW, ROW, types.int64), generate


@intrinsic
def prefetch(typing: Any, row: Any, lane: Any) -> Any:
    """Start to fetch a lane's cache line, without waiting for it. Any address is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, integer = builder.gep(arguments[0], [arguments[1]]), ir.IntType(32)
        function_type = ir.FunctionType(ir.VoidType(), [address.type, *[integer] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], function_type)
        for_reading, all_levels, data = integer(0), integer(3), integer(1)
        builder.call(function, [address, for_reading, all_levels, data])

    return types.void(ROW, types.int64), generate


@intrinsic
def call_program(typing: Any, address: Any, arguments: Any) -> Any:
    """Call a model's compiled program by its address, so that one driver serves all models."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parameters = [context.get_value_type(parameter) for parameter in PROGRAM.args]
        function_type = ir.FunctionType(context.get_value_type(PROGRAM.return_type), parameters)
        function = builder.inttoptr(values[0], function_type.as_pointer())
        return builder.call(
            function, [builder.extract_value(values[1], n) for n in range(len(parameters))]
        )

    return PROGRAM.return_type(types.int64, types.Tuple(PROGRAM.args)), generate
