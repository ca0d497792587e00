"""Speed beside the peers. Run the scripts from the repository's root."""
