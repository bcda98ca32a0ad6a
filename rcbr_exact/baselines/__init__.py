"""The usual alternatives to the NPMLE, computed in floating point with nothing proven.

Each takes the formula, data and reading options of ``rcbr_exact.fit``.
"""

from .deconvolution import gautier_kitamura
from .kernel import klein_spady
from .parametric import logit, probit
from .score import groeneboom_hendrickx

__all__ = ["gautier_kitamura", "groeneboom_hendrickx", "klein_spady", "logit", "probit"]
