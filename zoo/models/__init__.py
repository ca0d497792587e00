"""The zoo: one declarative file an entry."""
