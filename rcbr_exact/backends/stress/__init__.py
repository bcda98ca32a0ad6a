"""Running another program on many samples, and shrinking its failures."""
