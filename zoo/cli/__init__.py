"""The `zoo` command. Each subcommand's module loads only when it runs, so that `--help` is quick."""

import argparse
import contextlib
import importlib
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from zoo.cli.arguments import parser
from zoo.cli.streams import legible_streams

__all__ = ["main"]

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    with legible_streams():
        words = list(sys.argv[1:] if argv is None else argv)
        arguments = parser().parse_args(words)
        arguments.words, arguments.warnings = words, []  # for the report
        return _run(arguments)


def _run(arguments: argparse.Namespace) -> int:
    from zoo.cli.machine import place_for_compiled_code
    from zoo.common import ZooError, ZooWarning

    with warnings.catch_warnings():
        show_other = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *details: Any, **options: Any) -> None:
            if issubclass(category, ZooWarning):
                if str(message) not in arguments.warnings:
                    print(f"warning: {message}", file=sys.stderr)
                    arguments.warnings.append(str(message))
            else:
                show_other(message, category, *details, **options)

        warnings.showwarning = show
        try:
            with contextlib.nullcontext() if arguments.command == "listing" else place_for_compiled_code():
                importlib.import_module(f"zoo.cli.{arguments.command}").run(arguments)
        except (ZooError, OSError) as error:
            print(f"error: {error}", *getattr(error, "__notes__", ()), file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            print("Interrupted.", file=sys.stderr)
            return _INTERRUPTED
    return 0
