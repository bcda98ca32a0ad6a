"""The cells of an arrangement as the components of a mixture, searched by price."""
