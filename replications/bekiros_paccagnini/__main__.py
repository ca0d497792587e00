"""Bekiros and Paccagnini's tables: `python -m replications.bekiros_paccagnini [PART ...]`."""

import argparse

from replications.bekiros_paccagnini import convergence, evidence, factors, races

PARTS = {"convergence": convergence.main, "evidence": evidence.main, "factors": factors.main, "races": races.main}

if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument(
        "parts", nargs="*", choices=list(PARTS), metavar="PART", help=f"{', '.join(PARTS)} (default: all)"
    )
    for part in options.parse_args().parts or PARTS:
        PARTS[part]()
