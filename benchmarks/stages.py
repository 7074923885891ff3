"""Each stage of a Kuramoto step, beside the time that the processor needs for its arithmetic.

The floor of a stage is its count of floating-point additions and multiplications (a fused pair
counts once) and of divisions, at the rates of loops that do nothing else. It leaves out loads,
stores and integer work, and assumes that additions and multiplications share their units.
"""

import functools

import numba
import numpy as np
from measure import best_times, one_core, print_table

import mvqmc_explore as mv
from mvqmc_explore.points.columns import fill_column
from mvqmc_explore.solver.compiled import compile_equation
from mvqmc_explore.solver.kernels.driver import STEP
from mvqmc_explore.solver.kernels.elementary import TILE, normals_in_place, sincos_tile
from mvqmc_explore.solver.kernels.intrinsics import (
    GOES_ON,
    IS_PREPARED,
    advance,
    call_program,
    multiply_add,
    row_of,
)
from mvqmc_explore.solver.run import _aligned_zeros

PARTICLES, STEPS, CALLS = 1024, 128, 4096
CHAINS, LINKS = 8, 8


@numba.njit(error_model="numpy")
def arithmetic(lanes, divide):
    row = row_of(lanes)
    for _ in range(CALLS * PARTICLES // TILE):
        if divide:
            for lane in range(TILE):
                row[lane] = 1.5 / row[lane]
            continue
        for lane in range(TILE):
            x = row[lane]
            a, b, c, d, e, f, g, h = 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0
            for _ in range(LINKS):
                a, b = multiply_add(a, x, x), multiply_add(b, x, x)
                c, d = multiply_add(c, x, x), multiply_add(d, x, x)
                e, f = multiply_add(e, x, x), multiply_add(f, x, x)
                g, h = multiply_add(g, x, x), multiply_add(h, x, x)
            row[TILE + lane] = multiply_add(multiply_add(a, b, c), multiply_add(d, e, f), g * h)


@numba.njit(error_model="numpy")
def points(kind, table, column):
    keys, work = np.arange(TILE).astype(np.uint64), np.empty(TILE, np.uint64)
    for _ in range(CALLS):
        fill_column(kind, table, 1, PARTICLES, 1, keys, work, column)


@numba.njit(error_model="numpy")
def functions(lanes, normal):
    row = row_of(lanes)
    first, second = advance(row, TILE), advance(row, 2 * TILE)
    for _ in range(CALLS * PARTICLES // TILE):
        if normal:
            for lane in range(TILE):
                first[lane] = row[lane]
            normals_in_place(first, second)
        else:
            sincos_tile(row, first, second, row, np.int64(0))


@numba.njit(error_model="numpy")
def euler(address, state, scratch, constants, zeros):
    still = row_of(zeros)
    scratch[GOES_ON] = scratch[IS_PREPARED] = True
    arguments = (
        row_of(state), state.shape[1], PARTICLES, 1, row_of(scratch), row_of(constants),
        0.0, 1e-6, still, still, still,
    )  # fmt: skip
    for _ in range(CALLS):
        call_program(address, arguments)


def uniforms(*shape):
    lanes = _aligned_zeros(*shape)
    lanes[:] = np.random.default_rng(0).random(shape)
    return lanes


def main():
    model = mv.Kuramoto()
    compiled = compile_equation(model.equation())
    step = functools.partial(
        euler,
        compiled.addresses[STEP],
        uniforms(PARTICLES // TILE, compiled.state_rows * TILE),
        _aligned_zeros(compiled.scratch_rows * TILE),
        compiled.constants[STEP],
        _aligned_zeros(PARTICLES),
    )
    source = mv.Lattice().source(PARTICLES, 2)
    runs = {
        "multiply": functools.partial(arithmetic, uniforms(2 * TILE), False),
        "divide": functools.partial(arithmetic, uniforms(2 * TILE), True),
        "points": functools.partial(points, *source, uniforms(PARTICLES)),
        "normal": functools.partial(functions, uniforms(3 * TILE), True),
        "sincos": functools.partial(functions, uniforms(3 * TILE), False),
        "step": step,
        "all": lambda: mv.single_level(
            model, mv.Lattice(), PARTICLES, STEPS, CALLS // STEPS, workers=1
        ),
    }
    with one_core():
        ns = {name: 1e9 * t / (CALLS * PARTICLES) for name, t in best_times(runs, 15).items()}
    multiply = ns["multiply"] / (CHAINS * LINKS + 4)
    print(
        f"Per number: a multiply-add takes {multiply:.3f} ns, a division {ns['divide']:.2f} ns.\n"
    )

    # Mirrored points need a coordinate and a normal for only every second particle.
    stages = [
        ("Lattice coordinate and tent map", ns["points"] / 2, 1 / 2, 0),
        ("Inverse normal", ns["normal"] / 2, 45 / 2, 2 / 2),
        ("sin and cos", ns["sincos"], 24, 0),
        ("Means and Euler update", ns["step"] - ns["sincos"], 12, 0),
        ("Bridge, and all else", ns["all"] - ns["step"] - (ns["points"] + ns["normal"]) / 2, 4, 0),
    ]
    stages.append(("Whole step", ns["all"], *(sum(row[n] for row in stages) for n in (2, 3))))
    rows = []
    for name, measured, products, divisions in stages:
        # The divider works beside the multipliers.
        floor = max(products * multiply, divisions * ns["divide"])
        rows.append((name, f"{measured:.2f}", f"{floor:.2f}", f"{floor / measured:.0%}"))
    print_table(("Stage", "ns per particle-step", "Arithmetic floor", "Share of the peak"), rows)


if __name__ == "__main__":
    main()
