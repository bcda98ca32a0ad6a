"""Branch and bound over one fixed coefficient."""
