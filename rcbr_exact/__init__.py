"""Exact nonparametric maximum likelihood for binary choice with random coefficients."""

__version__ = "0.1.0"
