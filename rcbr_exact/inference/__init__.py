"""Sampling error: confidence regions and their calibration."""

from .region import ConfidenceRegion, confidence_region

__all__ = ["ConfidenceRegion", "confidence_region"]
