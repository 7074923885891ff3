"""The Points view: the randomness that the particles are made of."""

from typing import TYPE_CHECKING, Any

import numpy as np
import panel as pn
import panel_material_ui as pmui
import param

from ...comparisons.points.compare import PointQuality, PointStudy, half_names
from ...comparisons.points.measures import Keyed
from ...formula.coordinates import Coordinates
from ...plots.layers import axes_of
from ...plots.points import discrepancy_plot, merit_plot, pair_map_plot, projection_plot
from ...plots.style import IID_COLOUR, QMC_COLOUR
from ...points.iid import IID
from ...points.lattice import Lattice
from ...support import limits
from ..typed.field import WholeNumberField
from ..widgets import Text, column, row
from .base import Request, View
from .points_script import points_script
from .points_text import points_findings, points_hint

if TYPE_CHECKING:
    import pandas as pd

AUTOMATIC = 0
_STEPS = {"1 Lattice": 1, "2 Shift": 2, "3 Fold": 3}


class PointsView(View):
    """Two coordinates beside i.i.d. points, the quality of all pairs, and both against P."""

    slug, title = "points", "Points"
    uses = ("model", "sampler", "particles", "steps", "seed")

    across = param.Integer(1, bounds=(1, limits.MAX_DIMENSION), doc="The horizontal coordinate.")
    up = param.Integer(3, bounds=(1, limits.MAX_DIMENSION), doc="The vertical coordinate.")
    shift = param.Number(0.0, bounds=(0, 1), doc="Added to both coordinates, modulo 1.")
    box = param.Boolean(True, doc="Draw the worst box of the star discrepancy.")
    halves = param.Boolean(False, doc="Colour the two halves of the multilevel split.")
    step = param.Integer(
        AUTOMATIC,
        bounds=(AUTOMATIC, 3),
        doc="A lattice bare (1), shifted (2) or folded (3). 0 means 1, or with a `shift` 3.",
    )

    @property
    def hint(self) -> str:  # type: ignore[override]
        return points_hint(self.state.sampler, self._step(), self.shift, self.halves)

    def layout(self) -> pn.Column:
        self._axes = [
            WholeNumberField(start=1, width=165, margin=(10, 4, 4, 6)) for _axis in ("across", "up")
        ]
        for field in self._axes:
            field.on_entry(self._on_axis)
        self._steps = pmui.RadioButtonGroup(
            options=_STEPS,
            value=self._step(),
            size="small",
            width=205,
            margin=(6, 4, 6, 10),
            align="center",
            sx={"whiteSpace": "nowrap"},
        )
        param.bind(self._on_step, self._steps, watch=True)
        self._shift = pmui.FloatSlider(
            label="Shift by", start=0, end=1, step=0.005, size="small", width=100
        )
        param.bind(self._on_shift, self._shift, watch=True)
        switches = [
            pmui.Switch.from_param(
                self.param[name], label=label, size="small", description="", margin=(0, 8)
            )
            for name, label in (("box", "Worst box"), ("halves", "Even and odd"))
        ]
        self._scatters = [
            self.add_plot(name, min_width=260) for name in ("iid-points", "sampler-points")
        ]
        self._map = self.add_plot("pairs", min_width=260, on_tap=self._open_pair)
        self._stars = self.add_plot("discrepancy", height=340)
        self._merits = self.add_plot("merit", height=340)
        self._on_show: dict[str, Any] = {}
        self._findings = Text()
        controls = self._steps, self._shift, *self._axes, pn.Column(*switches, width=160)
        return column(
            row(*controls, align="center"),
            row(*self._scatters, self._map),
            self._findings,
            row(self._stars, self._merits),
        )

    def request(self) -> Request:
        axes = zip(self._axes, ("Across", "Up"), self._names(), self._pair(), strict=True)
        for field, word, name, coordinate in axes:
            field.param.update(label=f"{word}: {name}", value=coordinate + 1, end=self._dimension())
        steps = dict(list(_STEPS.items())[: self._last_step()])
        is_lattice = isinstance(self.state.sampler, Lattice)
        self._steps.param.update(options=steps, value=self._step(), visible=is_lattice)
        self._shift.value = self.shift
        study = self._study()
        return Request(study, study.seconds, study.work)

    def draw(self, result: PointQuality) -> None:
        study = self._study()
        across, up = (f"{k + 1}: {name}" for k, name in zip(study.pair, self._names(), strict=True))
        axes = axes_of(("across", across), ("up", up))
        looks = ((IID_COLOUR, IID()), (QMC_COLOUR, self.state.sampler))
        for plot, points, (colour, sampler) in zip(
            self._scatters, result.projections, looks, strict=True
        ):
            halves = half_names(sampler) if self.halves else None
            first = isinstance(sampler, Lattice) and not halves
            plot.show(
                projection_plot(points, colour, axes, box=self.box, halves=halves, first=first)
            )
        self._findings.show(points_findings(result, study.pair, self._coordinates()))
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

    def _coordinates(self) -> Coordinates:
        return self.state.model.equation().coordinates

    def _dimension(self) -> int:
        """A vector that is too short to simulate with can still be looked at."""
        needed, sampler = self._coordinates().used(self.state.steps), self.state.sampler
        return max(2, min(needed, sampler.vector.size) if isinstance(sampler, Lattice) else needed)

    def _pair(self) -> tuple[int, int]:
        """The chosen coordinates from 0. With fewer steps than before, the last ones stand in."""
        last = self._dimension()
        across, up = min(self.across, last) - 1, min(self.up, last) - 1
        if across == up and self.across != self.up:
            return (across - 1, up) if self.across < self.up else (across, up - 1)
        return across, up

    def _names(self) -> list[str]:
        coordinates, construction = self._coordinates(), self.state.sampler.construction
        used = coordinates.used(self.state.steps)
        return [coordinates.role(k, construction) if k < used else "not used" for k in self._pair()]

    def _study(self) -> PointStudy:
        state = self.state
        points = Keyed.of(state.sampler)
        return PointStudy(
            points,
            state.particles,
            self._dimension(),
            self._pair(),
            state.seed,
            self.shift,
            self._step(),
        )

    def _last_step(self) -> int:
        return 3 if getattr(self.state.sampler, "tent", True) else 2

    def _step(self) -> int:
        return min(self.step or (3 if self.shift else 1), self._last_step())

    def _on_axis(self, _coordinate: int) -> None:
        self.param.update(across=self._axes[0].value, up=self._axes[1].value)

    def _on_step(self, step: int) -> None:
        if step != self._step():
            self.step = step

    def _on_shift(self, shift: float) -> None:
        """The bare lattice has no shift, so the slider moves on to the step that has."""
        if shift != self.shift:
            self.param.update(shift=shift, step=2 if self._step() == 1 else self.step)

    def _is_new(self, name: str, content: object) -> bool:
        """The shift slider leaves three of the five plots as they are."""
        known, self._on_show[name] = self._on_show.get(name), content
        return known != content

    def _open_pair(self, x: float, y: float) -> None:
        across, up = round(x), round(y)
        if across != up and min(across, up) >= 1 and max(across, up) <= self._dimension():
            self.param.update(across=across, up=up)
