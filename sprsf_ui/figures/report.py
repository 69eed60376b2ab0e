"""Panels as one HTML file that needs no server and no internet."""

from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

import plotly.graph_objects as go

from .style import Figure, Panel

_THEME = {"ink": "#1d2733", "paper": "#ffffff"}
_STYLE = (
    "body{font:15px/1.4 sans-serif;color:#1d2733;max-width:80rem;margin:2rem auto;padding:0 1rem}"
    "main{display:flex;flex-wrap:wrap}figure{margin:1rem 0;flex-grow:1;min-width:min(100%,26rem)}"
)


def as_plotly(figure: Figure) -> go.Figure:
    """The figure at the end of its animation, in light colours, checked against Plotly's schema."""

    def themed(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: themed(item) for key, item in value.items() if key not in ("reveal", "frames")}
        return _THEME.get(value, value) if isinstance(value, str) else value

    layout = themed(figure["layout"]) | {"template": "plotly_white"}
    return go.Figure([themed(trace) for trace in figure["data"]], layout)


def write_report(path: Path, title: str, paragraphs: Sequence[str], panels: Sequence[Panel]) -> None:
    parts = [f"<h1>{escape(title)}</h1>", *(f"<p>{escape(text)}</p>" for text in paragraphs), "<main>"]
    for place, panel in enumerate(panels):
        assert panel.figure is not None
        chart = as_plotly(panel.figure).to_html(
            include_plotlyjs=place == 0,
            full_html=False,
            default_height=f"{round(250 + 250 * panel.height)}px",
            config={"displaylogo": False},
        )
        parts.append(
            f'<figure style="width:{100 * panel.span // 12}%"><figcaption><b>{escape(panel.title)}</b> '
            f"{escape(panel.caption)}</figcaption>"
            f'<div role="img" aria-label="{escape(panel.alt)}">{chart}</div></figure>'
        )
    head = f'<meta charset="utf-8"><title>{escape(title)}</title><style>{_STYLE}</style>'
    path.write_text(f'<!doctype html><html lang="en">{head}{"".join(parts)}</main></html>', "utf-8")
