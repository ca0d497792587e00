"""How large a model file, and what it expands to, may be."""

from zoo.matlab import Place

LIMITS = {
    "bytes in a file": 2_000_000,
    "characters after macro expansion": 2_000_000,
    "steps of macro expansion": 1_000_000,
    "included files and scripts": 1_000,
    "levels of nesting": 100,
    "variables": 2_000,
    "shocks": 2_000,
    "parameters": 20_000,
    "correlated shocks": 100,
    "periods in a lead or lag": 200,
    "variables, with one for each extra lead and lag": 4_000,
    "terms in the equations": 1_000_000,
}


def limit(place: Place, what: str, count: float) -> None:
    if count > LIMITS[what]:
        raise place.error(
            f"This passes the limit of {LIMITS[what]:,} {what}. Look for a macro or an include that runs "
            "away, or make the model smaller."
        )
