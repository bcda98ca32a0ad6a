"""Branch and bound over several fixed coefficients."""
