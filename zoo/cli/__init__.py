"""The `zoo` command. Each subcommand's module loads only when it runs, so that `--help` is quick."""

import argparse
import contextlib
import importlib
import sys
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from zoo.cli.arguments import parser
from zoo.cli.streams import legible_streams

__all__ = ["main"]

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    with legible_streams():
        words = list(sys.argv[1:] if argv is None else argv)
        return _run(parser().parse_args(words), words)


def _run(arguments: argparse.Namespace, words: list[str]) -> int:
    from zoo.cli.invocation import Invocation
    from zoo.cli.machine import place_for_compiled_code
    from zoo.common import ZooError

    given = vars(arguments)
    files = [Path(given[name]) for name in ("model", "data") if given.get(name)]
    invocation = Invocation(words, files=files, seed=given.get("seed"))
    needs_pytensor = arguments.command != "listing"
    with _plain_warnings(invocation.warnings):
        try:
            with place_for_compiled_code() if needs_pytensor else contextlib.nullcontext():
                subcommand = importlib.import_module(f"zoo.cli.{arguments.command}")
                subcommand.run(arguments, invocation)
        except (ZooError, OSError) as error:
            print(f"error: {error}", *getattr(error, "__notes__", ()), file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            print("Interrupted.", file=sys.stderr)
            return _INTERRUPTED
    return 0


@contextlib.contextmanager
def _plain_warnings(shown: list[str]) -> Iterator[None]:
    """Print each of the zoo's warnings once, without its file and line, and add it to `shown`."""
    from zoo.common import ZooWarning

    with warnings.catch_warnings():
        show_as_usual = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *details: Any, **options: Any) -> None:
            if not issubclass(category, ZooWarning):
                show_as_usual(message, category, *details, **options)
            elif str(message) not in shown:
                print(f"warning: {message}", file=sys.stderr)
                shown.append(str(message))

        warnings.showwarning = show
        yield
