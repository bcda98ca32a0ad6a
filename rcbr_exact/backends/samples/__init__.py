"""The samples that back ends receive: the corpus, and seeded families."""
