"""Evidence, diagnostics, modes and step methods."""
