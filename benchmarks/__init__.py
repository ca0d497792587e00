"""Speed beside the peers, and long checks of correctness. Run them from the repository's root."""
