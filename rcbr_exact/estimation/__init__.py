"""From a ``Sample`` to a fit: maximal cells, bounds, profile likelihood, maximum score."""
