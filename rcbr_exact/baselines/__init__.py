"""The usual alternatives to the NPMLE, computed in floating point with nothing proven.

Each takes the formula, data and reading options of ``rcbr_exact.fit``. Weights count repeated rows
unless they are sampling weights, which only the logit and the probit take. A constant response is
refused, and so are collinear terms and separation in a single index. A result that exists but is
doubtful comes with a ``RuntimeWarning``. None takes limits or an error rate, and only the logit and
the probit take intervals or ``0 +``.
"""

from .gautier_kitamura import gautier_kitamura
from .groeneboom_hendrickx import groeneboom_hendrickx
from .klein_spady import klein_spady
from .logit_probit import logit, probit

__all__ = ["gautier_kitamura", "groeneboom_hendrickx", "klein_spady", "logit", "probit"]
