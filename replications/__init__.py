"""One script a paper, which writes its tables. Run them from the repository's root."""
