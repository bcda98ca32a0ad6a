"""Sampling error: confidence intervals and tests."""

from .methods import METHODS
from .region import ConfidenceRegion, confidence_region

__all__ = ["METHODS", "ConfidenceRegion", "confidence_region"]
