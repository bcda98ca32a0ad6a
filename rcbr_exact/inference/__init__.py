"""Sampling error: confidence regions and their calibration."""

from .methods import METHODS
from .region import ConfidenceRegion, confidence_region

__all__ = ["METHODS", "ConfidenceRegion", "confidence_region"]
