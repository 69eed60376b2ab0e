"""Figures, each a pure function of results. Nothing here touches Streamlit."""
