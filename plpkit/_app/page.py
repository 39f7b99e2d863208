"""The page. Users' text reaches it only as plain text or escaped HTML, never as Markdown."""

from pathlib import PurePath

import streamlit as st

from plpkit._app.choose_log import choose_log
from plpkit._app.choose_settings import choose_settings
from plpkit._app.command import command_for
from plpkit._app.fields import is_remembered, remembered
from plpkit._report.analysis import answer
from plpkit._report.inputs import Log, Settings
from plpkit._report.renderers.excel import to_excel
from plpkit._report.renderers.html import to_html
from plpkit._report.renderers.json import to_json
from plpkit._report.renderers.pictures import draw_details, draw_lead
from plpkit._report.study import Study
from plpkit._utils.text import printable

# Streamlit's margin would push the answer off a laptop's screen. Its header is 3.75rem.
_STYLE = "<style>.stMainBlockContainer { padding-top: 4rem; }</style>"
_IN_DETAILS = "level", "side", "by", "estimators", "alternative", "bayes"


def show_page() -> None:
    """Ask for a log and the settings, and show their report."""
    st.set_page_config("plpkit", layout="wide")
    with st.sidebar:
        st.title("plpkit", anchor=False)
        st.caption("Is it getting more reliable, or less? Your data stay on this computer.")
        st.markdown(_STYLE, unsafe_allow_html=True)
        fields, read, is_own = choose_log()
    top, was_refused, is_refused = st.empty(), st.session_state.get("refused", False), False
    try:
        if is_own:
            with st.expander("How the log is read: columns, dates, the end", expanded=was_refused):
                log = read()
        else:
            top.caption("This is an example. Upload or paste your own log in the side bar.")
            log = read()
        with st.sidebar:
            settings = choose_settings(log.data, fields.identity)
        _show_report(log, settings)
        if is_own:
            st.caption("To repeat this in a terminal, with the log in a file of this name:")
            command = printable(command_for(log.name, fields.given, settings))
            st.code(command, language=None, wrap_lines=True)
    except (ValueError, ImportError) as error:
        others = fields.explain(error)
        is_refused = not others
        box = top.container()
        box.error("There is no analysis yet." + " Settle the fields marked below." * is_refused)
        for text in others:
            box.text(text)
    if is_refused != was_refused:  # open the fields for a doubt, and close them once it is settled
        st.session_state["refused"] = is_refused
        st.rerun()


def _show_report(log: Log, settings: Settings) -> None:
    # The last report must not stay in view beside settings that no longer match it.
    downloads, place = st.empty(), st.empty()
    with st.spinner("Analysing"):
        key = st.session_state["log"][0], *settings.choices
        study = remembered("study", key, lambda: Study(log, settings))
        analysis = answer(study, settings)
        document = analysis.document
        pictures = draw_lead(analysis)
        fleet = analysis.result.fleet
        details = key, fleet and fleet.bad_actors, *(repr(vars(settings)[x]) for x in _IN_DETAILS)
        if not is_remembered("details", details):  # the answer need not wait for them
            place.html(to_html(document, pictures, fragment=True))
        pictures += remembered("details", details, lambda: draw_details(analysis))
    place.html(to_html(document, pictures, fragment=True))

    stem, result = PurePath(document.title).stem, analysis.result
    with downloads.container(horizontal=True):
        for label, extension, make in [
            ("Download the report", "html", lambda: to_html(document, pictures).encode()),
            ("Download Excel", "xlsx", lambda: to_excel(result, document)),
            ("Download JSON", "json", lambda: to_json(result).encode()),
        ]:
            st.download_button(label, make, f"{stem}.{extension}", on_click="ignore")


if __name__ == "__main__":
    show_page()
