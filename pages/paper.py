"""The paper's seven tests: its claims beside our results."""

import streamlit as st

from sprsf_core.experiments.claims import RULES, SUMMARIES, findings
from sprsf_core.experiments.paper import TESTS, stored_curves
from sprsf_ui import batches, board, controls, live, shell
from sprsf_ui.address import switch, whole
from sprsf_ui.figures.paper import paper_panels

TEST = whole("test", 1, 1, len(TESTS))
PLUS = switch("plus", False)
TRIALS = whole("trials", 10, 1, 1000, "paper")
BASE_SEED = whole("seed", 1, 0, 2**32, "paper")
HERE = switch("here", False)
VERDICTS = {
    True: ":green-badge[:material/check: Agrees]",
    False: ":red-badge[:material/close: Disagrees]",
    None: ":gray-badge[Undecided]",
}

page = shell.begin("paper")

with st.sidebar:
    st.radio(
        "Test",
        list(TESTS),
        format_func=lambda number: f"{number}. {TESTS[number].title}",
        **page.widget(TEST, index=page.get(TEST) - 1),
    )
    st.toggle("Add SPRSF+ (our extension)", **page.widget(PLUS))
    st.subheader("Run it here", anchor=False)
    trials = controls.ladder(
        page, TRIALS, "Trials a point", "Recompute this test on the server.", batches.TRIAL_COUNTS
    )
    st.number_input("Base seed", 0, 2**32, help="Seed 0 repeats the stored trials.", **page.widget(BASE_SEED))
    actions = st.container(horizontal=True)
test, plus, seed = TESTS[page.get(TEST)], page.get(PLUS), page.get(BASE_SEED)
parts = (False, True) if plus else (False,)
cases = [case for part in parts for case in test.cases(part, trials, seed)]
batch = batches.remembered((test.number, plus, trials, seed), cases)
command = f"sprsf reproduce {test.number}{' --plus' * plus}"

with shell.heading(page, f"Test {test.number}: {test.title}"):
    if batch.job is None:
        page.set(HERE, False)
    else:
        controls.choice(
            page,
            HERE,
            "Results",
            {False: "Stored", True: "Run here"},
            label_visibility="collapsed",
            width="content",
        )
here = page.get(HERE)
page.publish()

with actions:
    if reason := batches.too_large(cases):
        batches.refuse(reason, f"{command} --trials {trials} --seed {seed} --out results")
    else:
        batches.buttons(page, batch, "Run it here", f"test{test.number}.csv", lambda: page.set(HERE, True))
st.markdown(f"**The paper claims:** {SUMMARIES[test.number]} :gray[n = 1000; {test.protocol}]")


def draw() -> None:
    if here:
        batches.progress(batch)
        curves = test.curves(parts, batch.tallies)
    else:
        curves = stored_curves(test.number, parts)
        counts = sorted({tally.trials for curve in curves.values() for tally in curve.values()})
        st.caption(
            f"Stored results, {' to '.join(map(str, counts))} trials a point, "
            f"made by `{command} --out results`."
        )
    found = findings(test.number, curves)
    rows = [
        {
            "Verdict": VERDICTS[agrees],
            "Data": claim.field,
            "The paper states": claim.text,
            "We measure": measured,
        }
        for claim, agrees, measured in found
    ]
    tallies = [
        f"{VERDICTS[kind]} {sum(each.agrees is kind for each in found)}"
        for kind in VERDICTS
        if any(each.agrees is kind for each in found)
    ]
    st.markdown(f"Of its {len(found)} statements: " + " &nbsp; ".join(tallies))
    board.show(page, paper_panels(test, curves, seed if here else 0))
    st.markdown(live.table(rows))


live.follow(batch.job if here else None, draw, every=1)
st.caption(RULES)
