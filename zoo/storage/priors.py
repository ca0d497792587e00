"""A prior as plain JSON data. This is part of the stored format: keys may be added, but none may change its meaning."""

from typing import Any

from zoo.priors import (
    Beta,
    ByRegime,
    Flat,
    FromPyMC,
    Gamma,
    InverseGamma1,
    InverseGamma2,
    Normal,
    Prior,
    Truncated,
    Uniform,
    UniformShare,
    Weibull,
)

type Record = dict[str, Any]

_FAMILIES = {
    family.__name__: family
    for family in (Normal, Gamma, Beta, Uniform, InverseGamma1, InverseGamma2, Weibull, UniformShare, Flat)
}


def prior_record(prior: Prior) -> Record:
    """A PyMC distribution is code, not data, so only its name is kept."""
    if isinstance(prior, FromPyMC):
        return {"pymc": prior.family}
    if isinstance(prior, ByRegime):
        return {"regimes": {name: prior_record(part) for name, part in prior.parts.items()}}
    record: Record = {"family": prior.family, "arguments": prior.arguments}
    if isinstance(prior, Truncated):
        record["whole"] = prior_record(prior.whole)
    return record


def names_pymc_prior(record: Record | None) -> bool:
    return record is not None and "pymc" in record


def prior_from(record: Record | None) -> Prior | None:
    """None for a calibrated parameter, and for a PyMC distribution, which a record cannot rebuild."""
    if not record:
        return None
    whole = prior_from(record.get("whole"))
    if whole:
        return Truncated(whole, **record["arguments"])
    if "regimes" in record:
        return ByRegime(**{name: _of_family(part) for name, part in record["regimes"].items()})
    return _of_family(record) if "family" in record else None


def _of_family(record: Record) -> Prior:
    return _FAMILIES[record["family"]](**record["arguments"])
