"""The old place of ``rcbr_exact.progress``."""

from ..progress import display

__all__ = ["display"]
