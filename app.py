"""The dashboard's entry point: `streamlit run app.py`."""

from sprsf_ui import shell

shell.navigate()
