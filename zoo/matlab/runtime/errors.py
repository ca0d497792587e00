"""The ways in which MATLAB code ends badly. A plain ModelError says only that it cannot be followed here."""

from typing import Any

from zoo.common import ModelError


class Failure(ModelError):
    """MATLAB would stop here too, so `try` catches it."""


class Thrown(Exception):
    """The code stops itself, as with `error`."""

    def __init__(self, error: ModelError, caught: Any = None) -> None:
        self.error = error
        # What `catch` gives its variable, if that is known.
        self.caught = caught


class OverLimit(Exception):
    """Nothing in the code can catch this."""
