"""From a sample's events to a proven optimum."""
