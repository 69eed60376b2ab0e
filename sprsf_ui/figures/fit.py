"""Measured against predicted magnitudes: how to judge a fit when there is no truth."""

import numpy as np

from sprsf_core.own_data import Fit

from .style import BLUE, GREY, Panel, axis, dots, figure, line, scatter

_MOST_POINTS = 1500


def fit_panel(fit: Fit | None) -> Panel:
    traces, alt = [], "Not solved yet."
    caption = "A good fit puts every point on the diagonal."
    if fit is not None:
        every = -(-fit.q.size // _MOST_POINTS)
        ends = np.array([min(0, fit.q.min()), fit.q.max()])
        traces = [
            scatter(ends, ends, "perfect fit", hoverinfo="skip", **line(GREY, "dash", 1.3)),
            scatter(
                fit.q[::every], fit.predicted[::every], "measurements", opacity=0.7, **dots(BLUE, size=5)
            ),
        ]
        alt = (
            f"The predictions differ from the {fit.q.size} measurements by {fit.residual:.1e} of their norm."
        )
        caption += f" One in {every} is drawn." if every > 1 else ""
    drawn = figure(traces, axis("measured magnitude q"), axis("predicted |Ax|"))
    return Panel("Measured against predicted", caption, alt, drawn, span=6)
