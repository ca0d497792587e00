"""Figures of the results. Each function returns a matplotlib Figure."""

__all__ = []
