"""Fit the polynomials of the vectorised elementary functions, in 60-digit arithmetic.

Run `python tools/fit_coefficients.py` to rewrite mvqmc_explore/solver/kernels/coefficients.py.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import mpmath as mp

mp.mp.dps = 60
Function = Callable[[Any], Any]
TARGET = Path(__file__).parents[1] / "mvqmc_explore/solver/kernels/coefficients.py"


def polynomial(function: Function, low: Any, high: Any, degree: int) -> list[Any]:
    coefficients, error = mp.chebyfit(function, [low, high], degree + 1, error=True)
    print(f"degree {degree}: error {mp.nstr(error, 2)}")
    return coefficients[::-1]


def rational(function: Function, high: Any, degree: int) -> tuple[list[Any], list[Any]]:
    """Least relative error on [0, high], by Sanathanan and Koerner's reweighting."""
    count = 8 * degree
    nodes = [high * mp.sin(mp.pi * (k + 0.5) / (2 * count)) ** 2 for k in range(count)]
    values = [function(node) for node in nodes]
    denominator = [mp.mpf(1)]
    for _ in range(6):
        rows, right = [], []
        for node, value in zip(nodes, values, strict=True):
            weight = 1 / (value * mp.polyval(denominator[::-1], node))
            powers = [weight * node**k for k in range(degree + 1)]
            rows.append(powers + [-value * power for power in powers[1:]])
            right.append(weight * value)
        solution = list(mp.qr_solve(mp.matrix(rows), mp.matrix(right))[0])
        numerator, denominator = solution[: degree + 1], [mp.mpf(1), *solution[degree + 1 :]]
    error = max(
        abs(mp.polyval(numerator[::-1], node) / mp.polyval(denominator[::-1], node) / value - 1)
        for node, value in zip(nodes, values, strict=True)
    )
    print(f"degrees ({degree}, {degree}): error {mp.nstr(error, 2)}")
    return numerator, denominator


def normal_quantile_ratio(w: Any) -> Any:
    """norminv(u) / (2u - 1) as a function of w = -log(4u(1 - u))."""
    centred = mp.sqrt(-mp.expm1(-w))
    if w < 40:
        return mp.sqrt(2) * mp.erfinv(centred) / centred
    log_u = -w - mp.log(2 * (1 + centred))
    return mp.findroot(lambda x: mp.log(mp.ncdf(-x)) - log_u, mp.sqrt(2 * w)) / centred


def main() -> None:
    quarter_turn = (mp.pi / 2 * 1.001) ** 2
    fits = {
        "SINE": (
            "(sin r - r) / r^3 in r^2, for |r| <= pi/2",
            polynomial(lambda z: (mp.sinc(mp.sqrt(z)) - 1) / z, 1e-20, quarter_turn, 7),
        ),
        "COSINE": (
            "(cos r - 1) / r^2 in r^2, for |r| <= pi/2",
            polynomial(lambda z: (mp.cos(mp.sqrt(z)) - 1) / z, 1e-20, quarter_turn, 7),
        ),
        "EXPONENTIAL": (
            "(exp r - 1) / r, for |r| <= log(2)/2",
            polynomial(lambda r: mp.expm1(r) / r, -0.3467, 0.3466, 10),
        ),
        "LOGARITHM": (
            "log((1 + s)/(1 - s)) / s in s^2, for |s| <= 3 - 2 sqrt(2)",
            polynomial(lambda z: 2 * mp.atanh(mp.sqrt(z)) / mp.sqrt(z), 1e-30, 0.02944, 7),
        ),
    }
    central = rational(normal_quantile_ratio, mp.mpf(36), 14)
    tail = rational(lambda r: normal_quantile_ratio((r + 6) ** 2), mp.mpf(21.3), 7)
    meaning = "norminv(u) / (2u - 1) in w = -log(4u(1 - u)), for w <= 36"
    fits["QUANTILE_NUMERATOR"] = (meaning, central[0])
    fits["QUANTILE_DENOMINATOR"] = ("", central[1])
    fits["FAR_QUANTILE_NUMERATOR"] = ("The same in sqrt(w) - 6, for w >= 36", tail[0])
    fits["FAR_QUANTILE_DENOMINATOR"] = ("", tail[1])

    lines = ['"""Written by tools/fit_coefficients.py. The constant term comes first."""']
    for name, (comment, coefficients) in fits.items():
        lines += ["", f"# {comment}"] if comment else []
        numbers = (f"    {float(value)!r},".replace("e+", "e") for value in coefficients)
        lines += [f"{name} = (", *numbers, ")"]
    TARGET.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
