"""The Points view: the randomness that the particles are made of."""

from typing import TYPE_CHECKING, Any

import numpy as np
import panel as pn
import panel_material_ui as pmui
import param

from ...comparisons.points.compare import PointQuality, PointStudy
from ...comparisons.points.measures import Keyed
from ...plots.points import discrepancy_plot, merit_plot, pair_map_plot, projection_plot
from ...plots.style import IID_COLOUR, QMC_COLOUR
from ...points.halton import Halton
from ...points.lattice import Lattice
from ...points.sobol import Sobol
from ...support import limits
from ..widgets import column, row
from .base import Request, View
from .points_script import points_script

if TYPE_CHECKING:
    import pandas as pd


class PointsView(View):
    """Two coordinates beside i.i.d. points, the quality of all pairs, and both against P."""

    slug, title = "points", "Points"
    uses = ("model", "sampler", "particles", "steps", "seed")

    across = param.Integer(1, bounds=(1, limits.MAX_DIMENSION), doc="The horizontal coordinate.")
    up = param.Integer(3, bounds=(1, limits.MAX_DIMENSION), doc="The vertical coordinate.")
    shift = param.Number(0.0, bounds=(0, 1), doc="Added to both coordinates, modulo 1.")
    box = param.Boolean(True, doc="Draw the worst box of the star discrepancy.")
    halves = param.Boolean(False, doc="Colour the two halves of the multilevel split.")

    @property
    def hint(self) -> str:  # type: ignore[override]
        if not self.halves:
            folded = " The tent map folds the lattice's grid." * getattr(
                self.state.sampler, "tent", 0
            )
            return (
                "Each dot is one particle's randomness. Look for clumps and gaps: D* is the error "
                f"in the worst box.{folded} Click the map to open a pair; orange ones are poor."
            )
        if not isinstance(self.state.sampler, Halton):
            return (
                "Look at one colour alone: it is a point set of the same kind and half the size. "
                "That is why the multilevel estimator can run the two halves as its coarse level."
            )
        return (
            "Look at one colour alone: the multilevel estimator needs it to be a point set of the "
            "same kind and half the size. Halves of Halton points are not."
        )

    def layout(self) -> pn.Column:
        self._axes = [
            pmui.IntInput.from_param(
                self.param[name], size="small", width=190, margin=(10, 10, 4, 10), description=""
            )
            for name in ("across", "up")
        ]
        shift = pmui.FloatSlider.from_param(
            self.param.shift, label="Shift", step=0.005, size="small", width=170, description=""
        )
        switches = [
            pmui.Switch.from_param(self.param[name], label=label, size="small", description="")
            for name, label in (("box", "Worst box"), ("halves", "Even and odd"))
        ]
        self._scatters = [
            self.add_plot(name, min_width=260) for name in ("iid-points", "sampler-points")
        ]
        self._map = self.add_plot("pairs", min_width=260, on_tap=self._open_pair)
        self._stars = self.add_plot("discrepancy", height=340)
        self._merits = self.add_plot("merit", height=340)
        self._on_show: dict[str, Any] = {}
        return column(
            row(*self._axes, shift, *switches, align="center"),
            row(*self._scatters, self._map),
            row(self._stars, self._merits),
        )

    def request(self) -> Request:
        study = self._study()
        for widget, word, name in zip(self._axes, ("Across", "Up"), self._names(), strict=True):
            widget.label = f"{word}: {name}"
        return Request(study, study.seconds, study.stream)

    def draw(self, result: PointQuality) -> None:
        study = self._study()
        across, up = (f"{k + 1}: {name}" for k, name in zip(study.pair, self._names(), strict=True))
        by_parity = ("even points", "odd points")
        in_sequence = isinstance(self.state.sampler, Sobol | Halton)
        own = ("first half", "second half") if in_sequence else by_parity
        looks = ((IID_COLOUR, by_parity), (QMC_COLOUR, own))
        for plot, points, (colour, names) in zip(
            self._scatters, result.projections, looks, strict=True
        ):
            halves = names if self.halves else None
            plot.show(projection_plot(points, colour, (across, up), box=self.box, halves=halves))
        pairs = result.pairs
        if pairs and self._is_new("pairs", (pairs.particles, pairs.ratios.tobytes(), study.pair)):
            self._map.show(pair_map_plot(pairs, study.pair))
        if result.discrepancies and self._is_new("stars", result.discrepancies):
            self._stars.show(discrepancy_plot(result.discrepancies))
        if result.merits and self._is_new("merits", result.merits):
            self._merits.show(merit_plot(result.merits, study.merit_dimension))

    def tables(self, result: PointQuality) -> "dict[str, pd.DataFrame]":
        import pandas as pd

        points = [
            pd.DataFrame(each.points, columns=["across", "up"]).assign(
                sampler=each.label, half=each.numbers % 2
            )
            for each in result.projections
        ]
        boxes = [
            (each.label, each.discrepancy, *each.box.corner, each.box.inside, each.box.expected)
            for each in result.projections
        ]
        tables = {
            "points": pd.concat(points, ignore_index=True),
            "worst-boxes": pd.DataFrame(
                boxes, columns=["sampler", "discrepancy", "across", "up", "inside", "expected"]
            ),
        }
        if pairs := result.pairs:
            across, up = np.meshgrid(pairs.across, pairs.up)
            cells = {"across": across + 1, "up": up + 1, "merit_over_iid": pairs.ratios}
            tables["pairs"] = pd.DataFrame({name: cells[name][across != up] for name in cells})
        for name, curves in (("discrepancy", result.discrepancies), ("merit", result.merits)):
            tables[name] = pd.DataFrame(
                {"sampler": curve.label} | line for curve in curves for line in curve.rows("points")
            )
        return tables

    def script(self) -> str:
        return points_script(self._study())

    def _dimension(self) -> int:
        """A vector that is too short to simulate with can still be looked at."""
        needed, sampler = (
            self.state.model.equation().coordinates.dimension(self.state.steps),
            self.state.sampler,
        )
        return max(2, min(needed, sampler.vector.size)) if isinstance(sampler, Lattice) else needed

    def _pair(self) -> tuple[int, int]:
        """The chosen coordinates from 0. With fewer steps than before, the last ones stand in."""
        last = self._dimension()
        across, up = min(self.across, last) - 1, min(self.up, last) - 1
        if across == up and self.across != self.up:
            return (across - 1, up) if self.across < self.up else (across, up - 1)
        return across, up

    def _names(self) -> list[str]:
        equation, construction = self.state.model.equation(), self.state.sampler.construction
        return [equation.coordinates.role(k, construction) for k in self._pair()]

    def _study(self) -> PointStudy:
        state = self.state
        points = Keyed.of(state.sampler)
        return PointStudy(
            points, state.particles, self._dimension(), self._pair(), state.seed, self.shift
        )

    def _is_new(self, name: str, content: object) -> bool:
        """The shift slider leaves three of the five plots as they are."""
        known, self._on_show[name] = self._on_show.get(name), content
        return known != content

    def _open_pair(self, x: float, y: float) -> None:
        across, up = round(x), round(y)
        if across != up and min(across, up) >= 1 and max(across, up) <= self._dimension():
            self.param.update(across=across, up=up)
