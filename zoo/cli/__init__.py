"""The `zoo` command. Each subcommand's module loads only when it runs, so that `--help` is quick."""

import importlib
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from zoo.cli.arguments import parser

__all__ = ["main"]

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    arguments = parser().parse_args(argv)
    from zoo.common import ZooError, ZooWarning

    with warnings.catch_warnings():
        show_other = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *details: Any, **options: Any) -> None:
            if issubclass(category, ZooWarning):
                print(f"warning: {message}", file=sys.stderr)
            else:
                show_other(message, category, *details, **options)

        warnings.showwarning = show
        try:
            importlib.import_module(f"zoo.cli.{arguments.command}").run(arguments)
        except (ZooError, OSError) as error:
            print(f"error: {error}", *getattr(error, "__notes__", ()), file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            print("Interrupted.", file=sys.stderr)
            return _INTERRUPTED
    return 0
