"""A small fit as a proof that can be checked by hand."""
