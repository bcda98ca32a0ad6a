"""Exact numbers: rationals, their digits, columns of them, and elimination."""
