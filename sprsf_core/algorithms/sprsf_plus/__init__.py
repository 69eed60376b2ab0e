"""SPRSF+, this project's extension of SPRSF."""

from ..base import Algorithm
from .matrix_free import matrix_free

SPRSF_PLUS = Algorithm(
    name="sprsf-plus",
    label="SPRSF+",
    summary="SPRSF's smoothed loss, with μ tied to the misfit.",
    citation="This project's extension of SPRSF",
    run=matrix_free,
    origin="extension",
    smoothed=True,
    needs_k=False,
)
