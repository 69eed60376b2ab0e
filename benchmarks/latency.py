"""Slider to redrawn chart: the Explorer against a bare Streamlit page, in one browser.

Run as `python -m benchmarks.latency`.
"""

import statistics
import tempfile
from pathlib import Path
from typing import Any

from .serving import chromium, serve, streamlit_run

BARE_PAGE = """
import numpy as np, plotly.graph_objects as go, streamlit as st
m = st.slider("Measurements m", 0, 100, 50)
st.plotly_chart(go.Figure(go.Scatter(y=np.random.default_rng(m).standard_normal(1000))))
"""

# Resolves with the milliseconds from the next key press to the frame after the last chart's curve changed.
STOPWATCH = """() => { window.lap = new Promise((resolve) => {
  const curve = () => [...document.querySelectorAll('.js-plotly-plot')].at(-1)
    ?.querySelector('.js-line')?.getAttribute('d');
  const before = curve();
  addEventListener('keydown', ({ timeStamp }) => {
    const look = () => requestAnimationFrame(
      curve() && curve() !== before ? () => resolve(performance.now() - timeStamp) : look);
    look();
  }, { once: true, capture: true });
}); }"""
ROUNDS = 20


def lap(page: Any, key: str) -> float:
    page.bring_to_front()
    page.get_by_role("slider", name="Measurements m").focus()
    page.wait_for_timeout(400)
    page.evaluate(STOPWATCH)
    page.keyboard.press(key)
    return float(page.evaluate("window.lap"))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "bare.py")
        script.write_text(BARE_PAGE)
        with serve() as ours, serve(streamlit_run(script), Path(folder)) as bare, chromium() as browser:
            explorer, plain = (browser.new_page(viewport={"width": 1366, "height": 768}) for _ in range(2))
            plain.goto(bare.url)
            plain.wait_for_selector(".js-line")
            explorer.goto(f"{ours.url}/?m=1100")
            explorer.get_by_role("button", name="Pause").click()
            laps = []
            for seed in range(1, ROUNDS + 2):
                # A new seed at m = 1100, so that the step down to m = 1000 is never a cached result.
                explorer.get_by_role("spinbutton", name="Seed").fill(str(seed))
                explorer.keyboard.press("Enter")
                explorer.wait_for_selector(f".sprsf-board[data-run*='m=1100'][data-run$='seed {seed}']")
                laps.append((lap(explorer, "ArrowLeft"), lap(plain, "ArrowLeft")))
                lap(explorer, "ArrowRight")
    mine, theirs = (statistics.median(times) for times in zip(*laps[1:], strict=True))
    print(f"Median of {ROUNDS} key presses, to the redrawn chart")
    print(f"  Explorer, a new solve at n=m=1000  {mine:5.0f} ms")
    print(f"  one slider and one chart           {theirs:5.0f} ms")
    print(f"  ratio (target: at most 2)          {mine / theirs:5.2f}")


if __name__ == "__main__":
    main()
