"""Play, pause and scrub. All frames are sent once, and the browser does the rest."""

from itertools import accumulate
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import param
from panel.custom import JSComponent

from ...plots.paths import Track
from ..runtime.live_plot import LivePlot

_CSS = """
.player { display: flex; flex-wrap: wrap; align-items: center; gap: 0 12px; min-height: 30px;
          font-size: calc(14px * var(--mvqmc-zoom, 1)); font-variant-numeric: tabular-nums;
          width: 100%; }
button { flex: none; width: 6em; padding: 3px 0; font: inherit; color: inherit; cursor: pointer;
         background: none; border: 1px solid #858585; border-radius: 14px; }
button:hover { background: #85858526; }
svg { width: 0.75em; height: 0.75em; margin-right: 0.45em; fill: currentColor; }
input { accent-color: #858585; cursor: pointer; }
input[type=range] { flex: 1; min-width: 80px; }
label { white-space: nowrap; cursor: pointer; }
span { white-space: pre; }
"""


class Player(JSComponent):
    """A button and a time slider that move the plots' data in the browser, and tell no server."""

    carrier = param.String(doc="The id of the Bokeh model whose tags hold the film.")

    _esm = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    _stylesheets: ClassVar[list[str]] = [_CSS]

    def __init__(self, beside: LivePlot, **layout: Any) -> None:
        # The film travels with the plots' data. Panel would drop a change to a parameter of ours
        # that comes while the page is loading, as a first result often does.
        super().__init__(carrier=beside.model.id, **layout)
        self._carrier = beside.model

    def load(
        self,
        times: np.ndarray,
        captions: list[str],
        tracks: list[tuple[LivePlot, Track]],
        subject: str,
        feature: bool = False,
    ) -> None:
        """Call this after the plots show their final time.

        The slider keeps its place while the `subject` stays. A new one opens at its final time,
        unless it is a `feature`: a longer film, which starts by itself.
        """
        # A dot and its trail share their frames, which are sent once.
        frames = {id(each): np.ravel(each) for _, t in tracks if (each := t.frames) is not None}
        starts = dict(zip(frames, accumulate(map(len, frames.values()), initial=0), strict=False))
        film = {
            "subject": subject,
            "feature": feature,
            "times": times.tolist(),
            "captions": captions,
            "tracks": [
                {
                    "figure": plot.figure.id,
                    "kind": track.kind,
                    "layer": track.layer,
                    "column": track.column,
                    "width": 0 if track.frames is None else track.frames.shape[1],
                    "start": starts.get(id(track.frames), 0),
                    "lags": list(track.lags),
                    "wraps": track.wraps,
                }
                for plot, track in tracks
            ],
            # One array, since each would travel as a message of its own.
            "frames": np.concatenate([*frames.values()]).astype("<f4").tobytes(),
        }
        self._carrier.tags = [film]
