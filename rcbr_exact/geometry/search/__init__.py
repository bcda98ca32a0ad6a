"""Finding the cells of high value in an arrangement, without listing the others."""
