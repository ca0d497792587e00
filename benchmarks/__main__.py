"""Measure the zoo beside gEconpy and Dynare in one run: `python -m benchmarks`. It takes about half an hour."""

import argparse
import math
import os
import platform
import sys
import tempfile
from pathlib import Path

from benchmarks import peers

# gEconpy's value differs from Dynare's too, in the fourth decimal.
_AGREEMENT = {"gEconpy": 1e-3, "Dynare": 1e-6}
_HARDER = {
    "general": "Measurement error, and one series that starts ten quarters late",
    "scattered": "Measurement error, and 5% of the cells missing at random",
    "wide": "A wide start",
    "diffuse": "A diffuse start",
    "in_levels": "A diffuse start, with four series in levels",
    "scales": "An estimated scale for each shock and period",
}


def _time(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1e3 * seconds:.3g} ms"


def _print_row(measure: str, ours: float, peer: str, theirs: float) -> None:
    print(f"| {measure} | {_time(ours)} | {peer}: {_time(theirs)} | {theirs / ours:.3g} |")


def _print_growth(what: str, seconds_by_size: dict[str, float]) -> None:
    smallest, *_, largest = seconds_by_size
    power = math.log(seconds_by_size[largest] / seconds_by_size[smallest]) / math.log(int(largest) / int(smallest))
    times = [f"{size}: {_time(seconds)};" for size, seconds in seconds_by_size.items()]
    print(f"Gradient by {what}:", *times, f"grows as the power {power:.2f}")


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--geconpy", type=Path, help="a Python that has gEconpy 2.4 (default: install one)")
    options.add_argument("--dynare", type=Path, default=Path("/usr/lib/dynare/matlab"), help="Dynare's matlab folder")
    options.add_argument("--earlier", type=Path, help="a checkout of another version, to time on large models too")
    arguments = options.parse_args()
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        dynare = peers.dynare(arguments.dynare, work)
        python = arguments.geconpy or peers.geconpy_environment(work)
        # Each tool's first run finds its caches empty, and its second finds them warm.
        our_cold = peers.ours("start_up", work)["start_up"]
        our_warm = peers.ours("start_up", work)["start_up"]
        calls = peers.ours("calls", work)
        periods = peers.ours("periods", work)
        variables = peers.ours("variables", work)
        earlier = peers.earlier(arguments.earlier, "variables", work) if arguments.earlier else None
        sampling = peers.ours("sampling", work)
        walk = peers.ours("random_walk", work)
        cold = peers.geconpy(python, work)
        warm = peers.geconpy(python, work)

    print(f"{platform.machine()}, {os.cpu_count()} logical cores, Python {platform.python_version()}, one thread\n")
    likelihoods = {"gEconpy": warm["log_likelihood"], "Dynare": dynare["log_likelihood"]}
    print(
        f"Log likelihood: zoo {calls['log_likelihood']:.8f}",
        *(f"{peer} {value:.8f}" for peer, value in likelihoods.items()),
        sep=", ",
    )
    print("\n| Measure | zoo | Peer | Ratio |\n| --- | --- | --- | --- |")
    _print_row("logp and gradient", calls["gradient"], "gEconpy", warm["gradient"])
    _print_row("logp alone", calls["logp"], "Dynare", dynare["logp"])
    _print_row("DSGE-VAR(4) logp and gradient", calls["dsge_var"], "our Kalman one", calls["gradient"])
    _print_row("Import to first gradient, empty caches", our_cold, "gEconpy", cold["start_up"])
    _print_row("Import to first gradient, warm caches", our_warm, "gEconpy", warm["start_up"])
    for run, label in (("plain", "`pm.sample()`"), ("zoo", "`zoo.sample()`")):
        each = sampling[run]["seconds"] / sampling[run]["ess"]
        _print_row(f"One effective draw, {label}", each, "Dynare", dynare["logp"] / walk["ess_per_draw"])

    for size, theirs in (earlier["seconds"] if earlier else {}).items():
        _print_row(f"logp and gradient, {size} variables", variables["seconds"][size], "the earlier version", theirs)
    print("\n| logp and gradient | Time | Times the clean one |\n| --- | --- | --- |")
    for name, label in _HARDER.items():
        print(f"| {label} | {_time(calls[name])} | {calls[name] / calls['gradient']:.2f} |")

    print(f"\nRandom walk: {walk}\nNUTS, 4 chains of 1,000 draws: {sampling['plain']}, zoo.sample {sampling['zoo']}")
    print(
        f"Peak memory while sampling: {sampling['megabytes']:.0f} MB; with 400 variables: "
        f"{variables['megabytes']:.0f} MB"
    )
    for name in ("irf", "forecast", "log_evidence"):
        print(f"zoo.{name}: {_time(sampling[name])}, {sampling[name] / sampling['plain']['seconds']:.0%} of sampling")
    print(
        f"Bounded forecasts, at the bound on {sampling['binding']:.0%} of paths: {_time(sampling['bounded'])},"
        f" {sampling['bounded'] / sampling['unbounded']:.1f} times the linear ones"
    )
    for form in ("differences", "vecm", "levels"):
        print(f"Euro-area gradient, {form}: {_time(calls[form])}, {calls[form] / calls['differences']:.2f} times")
    for kind, times in periods.items():
        _print_growth(f"periods, {kind}", times)
    _print_growth("variables", variables["seconds"])
    for peer, value in likelihoods.items():
        if not abs(value - calls["log_likelihood"]) < _AGREEMENT[peer]:
            sys.exit(f"{peer} computes another likelihood, so the comparison is void.")


if __name__ == "__main__":
    main()
