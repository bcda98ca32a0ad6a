"""A fit in words."""

from ... import pickles

pickles.keep_names(__name__)
