"""The result file, its verifier, the corpus of cases, and judging other programs."""
