"""Queries over a set of distributions, and their answers over the maximisers of a fit."""
