"""Where an algorithm works: success or error over a grid of settings."""

import streamlit as st

from sprsf_core.experiments.sweep import Sweep
from sprsf_ui import axes, batches, board, controls, lineup, live, shell
from sprsf_ui.address import one_of, plain, whole
from sprsf_ui.figures.sweep import MEASURES, sweep_panels
from sprsf_ui.settings import describe, explorer_query, solver_list

ENTRIES = solver_list("algorithms", ("sprsf", "sparta"), lineup.MOST, "sweep")
TRIALS = whole("trials", 20, 1, 1000, "sweep")
MEASURE = one_of("show", "success", MEASURES)

page = shell.begin("sweep")

with shell.heading(page, "Sweep", "Click a point to open one of its trials: a failed one, if there is one."):
    actions = st.container(horizontal=True, width="content")
solvers = tuple(dict.fromkeys(lineup.lineup(page, ENTRIES)))
with st.sidebar:
    swept = axes.axes(page, solvers)
    trials = controls.ladder(
        page, TRIALS, "Trials a point", "More trials narrow the intervals.", batches.TRIAL_COUNTS
    )
    measure = controls.choice(page, MEASURE, "Show", MEASURES)
    st.subheader("Held fixed", anchor=False)
    can_estimate = not any(each.method.needs_k for each in solvers)
    scenario, k_hat = controls.problem(page, can_estimate, [axis.name for axis in swept])
page.publish()

if not solvers:
    live.stop("Pick at least one algorithm above.")
sweep = Sweep(scenario, k_hat, solvers, swept, trials)
try:
    cases = sweep.cases
except ValueError as error:
    live.stop(f"**Part of this grid is impossible.** {plain(str(error))}")
command = sweep.command("my-sweep")
batches.stop_if_too_large(cases, command)

batch = batches.remembered(command, cases)
if not st.session_state.get("swept"):  # the first sweep starts by itself
    st.session_state.swept = True
    batch.start()
with actions:
    batches.buttons(page, batch, "Run the sweep", "sweep.csv")


def open_trial(place: object) -> None:
    if (
        isinstance(place, int)
        and 0 <= place < len(cases)
        and (number := batch.tallies[place].example) is not None
    ):
        page.bookmark()
        shell.go("explorer", explorer_query(cases[place].trial(number)))
    st.toast("That point has no trial yet.")


def draw() -> None:
    batches.progress(batch)
    clicked = board.show(page, sweep_panels(sweep, batch.tallies, measure))
    if clicked is not None:
        open_trial(clicked)


live.follow(batch.job, draw, every=0.7)

with st.expander("Open a trial by keyboard, or run this sweep in a terminal"):
    with st.container(horizontal=True, vertical_alignment="bottom"):
        point = st.selectbox(
            "Point", range(len(cases)), format_func=lambda at: describe(cases[at].settings, seed=False)
        )
        if st.button("Open in the Explorer"):
            open_trial(point)
    st.code(command, "bash", wrap_lines=True)
    st.caption(
        f"The dashboard runs up to {batches.MOST_TRIALS:,} trials, at m·n up to {batches.MOST_ENTRIES:,}."
    )
