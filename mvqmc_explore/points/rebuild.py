"""Rebuild the built-in vector: `python -m mvqmc_explore.points.rebuild OUTPUT`."""

import argparse
from pathlib import Path

import numpy as np

from ..support import limits
from ..support.arrays import Floats
from ..support.textfile import replace_file
from ..support.work import finish, in_slices
from .builtin import BUILTIN_SIZES, bridge_weights
from .files.lddata import format_lddata
from .vectors.cbc import ComponentSearch, cbc

LEADING = 8
BEAM_WIDTH = 100


def beam_search(n: int, smallest: int, gammas: Floats, width: int) -> list[int]:
    """CBC that keeps the `width` best vectors at each step, by geometric mean merit over sizes.

    The leading components decide most of the error, and a greedy choice of the second can leave
    no good third at some size.
    """
    root = ComponentSearch(n, smallest)
    root.include(1, gammas[0])
    beam = [([1], root)]
    for gamma in gammas[1:]:
        offers = []
        for place, (_, search) in enumerate(beam):
            scores = search.log_merits(gamma)
            best = np.argpartition(scores, min(width, scores.size - 1))[:width]
            offers += [(scores[b], place, int(search.candidates[b])) for b in best]
        parents, beam = beam, []
        for _, place, component in sorted(offers)[:width]:
            vector, search = parents[place]
            child = search.fork()
            child.include(component, gamma)
            beam.append(([*vector, component], child))
    return beam[0][0]


def main() -> None:
    parser = argparse.ArgumentParser(description="Rebuild the built-in generating vector.")
    parser.add_argument("output", type=Path, help="the LDData file to write")
    parser.add_argument("--dimension", type=int, default=limits.MAX_DIMENSION)
    options = parser.parse_args()
    smallest, n = BUILTIN_SIZES
    leading = beam_search(n, smallest, bridge_weights(LEADING), BEAM_WIDTH)
    work = in_slices(cbc)(
        n,
        options.dimension,
        bridge_weights(options.dimension),
        embedded_from=smallest,
        start=leading[: options.dimension],
    )
    vector = finish(work, command=True)
    note = "mvqmc-explore's built-in vector: embedded fast CBC, weights max(0.5/j^2, 0.05/j)"
    replace_file(options.output, format_lddata(vector, BUILTIN_SIZES, note).encode("ascii"))


if __name__ == "__main__":
    main()
