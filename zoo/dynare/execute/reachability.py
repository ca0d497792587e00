"""Whether MATLAB is known to reach the statement at hand. Under a condition that cannot be followed, it is not."""

from zoo.matlab import Place, SourceError, is_unknown, tracer, why_unknown


def is_surely_reached() -> bool:
    return not is_unknown(tracer().path)


def maybe_unreached_error(place: Place, subject: str) -> SourceError:
    """`subject` starts the sentence, as in "rho is set"."""
    reason = why_unknown(tracer().path)
    return place.error(f"{subject} under the MATLAB loop or condition of line {reason.place.line}. {reason.cause}")


def require_surely_reached(place: Place, subject: str) -> None:
    if not is_surely_reached():
        raise maybe_unreached_error(place, subject)
