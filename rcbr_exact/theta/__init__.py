"""The global maximum of the profile likelihood over the fixed coefficients."""
