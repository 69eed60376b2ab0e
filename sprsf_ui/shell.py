"""The frame around every page: navigation, the window's title and the style sheet."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

import streamlit as st
from streamlit import net_util

from . import live, present
from .address import Page

_HERE = Path(__file__).parent
SITE = _HERE / "site" if (_HERE / "site").is_dir() else _HERE.parent
"""Where app.py and pages/ are: inside the package once installed, beside it in a clone."""

# A page's name is its script and its address. The first is also the home page.
PAGES = {
    "explorer": ("Explorer", "tune"),
    "compare": ("Compare", "compare_arrows"),
    "sweep": ("Sweep", "grid_on"),
    "paper": ("Paper", "article"),
    "data": ("Own data", "upload_file"),
    "images": ("Images", "image"),
    "learn": ("Learn", "school"),
}
_HOME = "explorer"

# Given inline: a Material icon here would be fetched from the internet.
_ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32"><rect width="32" height="32" rx="7" '
    'fill="#1669b2"/><path d="M4 18h24M9 18V7M16 18v8M23 18v-6" stroke="#fff" stroke-width="3"/></svg>'
)
_STYLE = """
[data-testid=stMainBlockContainer] { padding-inline: clamp(0.75rem, 2vw, 2.5rem); }
[data-testid=stMainBlockContainer] h1 { padding: 0; }
[data-testid=stSidebarHeader] { height: 2.4rem; margin-bottom: 0; }
[data-testid=stSidebarUserContent] [data-testid=stVerticalBlock] { gap: 0.5rem; }
[data-testid=stSidebarUserContent] [data-testid=stSliderTickBar] { display: none; }
[data-testid=stSidebarUserContent] [data-testid=stSlider] { margin-bottom: -0.6rem; }
[data-testid=stMarkdownContainer] table { width: 100%; margin-bottom: 0; }
[data-testid=stMarkdownContainer] :is(th, td) { padding: 0.15rem 0.6rem; border-inline: 0; }
[data-testid=stMarkdownContainer]:has(table) { overflow-x: auto; margin-bottom: 0; }
.st-key-verdict [data-testid=stAlertContainer] { padding-block: 0.5rem; min-height: 4.2rem; }
"""
_PRESENTING = "html { font-size: clamp(17px, 1.45vw, 28px) !important; }"

# Streamlit asks a web service for this machine's public address whenever a foreign origin connects.
net_util.get_external_ip = lambda: None  # type: ignore[assignment]


def navigate() -> None:
    """Show the navigation and run the page that the address names."""
    current = _navigation()
    st.session_state["_navigated"] = True
    try:
        current.run()
    finally:
        st.session_state["_navigated"] = False


def begin(name: str) -> Page:
    """The first call of every page script."""
    if not st.session_state.get("_navigated"):
        # A deep link that is a new server's first visit runs its page without app.py.
        _navigation()
    title = PAGES[name][0]
    st.set_page_config(f"{title} · SPRSF", _ICON, "wide")
    page = Page(name)
    if page.is_new:
        live.release()
    st.html(f"<style>{_STYLE}{_PRESENTING if page.presenting else ''}</style>")
    return page


@contextmanager
def heading(page: Page, title: str, lead: str = "") -> Iterator[None]:
    """The page's title, with whatever is drawn in this context beside it."""
    with st.container(horizontal=True, vertical_alignment="center"):
        st.title(title, anchor=False, width="content")
        with st.container(horizontal=True, horizontal_alignment="right", vertical_alignment="center"):
            if lead and not page.presenting:
                st.caption(lead, width="stretch")
            yield
            present.switch(page)


def link(name: str, label: str, query: Mapping[str, str] | None = None) -> None:
    """A link to another page, with its settings loaded from `query`."""
    st.page_link(_page(name), label=label, icon=":material/arrow_forward:", query_params=query)


def go(name: str, query: Mapping[str, str]) -> NoReturn:
    st.switch_page(_page(name), query_params=query)


def _page(name: str) -> Any:
    title, icon = PAGES[name]
    home = name == _HOME
    return st.Page(
        _script(name), title=title, icon=f":material/{icon}:", url_path="home" if home else name, default=home
    )


def _script(name: str) -> Path:
    return SITE / "pages" / f"{name}.py"


def _navigation() -> Any:
    by_name = st.Page(_script(_HOME), title=PAGES[_HOME][0], url_path=_HOME, visibility="hidden")
    return st.navigation([*map(_page, PAGES), by_name], position="top")
