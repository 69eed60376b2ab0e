"""Pictures from coded diffraction patterns."""

from .diffraction import CodedDiffraction

__all__ = ["CodedDiffraction"]
