"""Seconds and error of each preset's reference: python benchmarks/references.py"""

import time

import numpy as np

import mvqmc_explore as mv
from mvqmc_explore.comparisons.paths.picture import DENSITY_ACCURACY
from mvqmc_explore.models.model import PRESETS
from mvqmc_explore.truth.law import true_law


def main() -> None:
    true_law(mv.DoubleWell(sigma=1))  # Imports are not timed.
    print("| Model | Value | Error estimate | Method | Seconds | Density at 33 times, seconds |")
    print("|---|---|---|---|---|---|")
    for preset in PRESETS.values():
        model = preset()
        if len(model.components) > 1:
            continue
        start = time.perf_counter()
        result = mv.reference(model)
        middle = time.perf_counter()
        true_law(model, np.linspace(0, model.horizon, 33), DENSITY_ACCURACY)
        print(
            f"| {model.title} | {result.value:.10f} | {result.error:.0e} | {result.method} "
            f"| {middle - start:.2f} | {time.perf_counter() - middle:.2f} |"
        )


if __name__ == "__main__":
    main()
