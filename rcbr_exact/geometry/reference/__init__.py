"""The plain route through pycddlib and networkx, which lists every cell."""
