"""The table of built-in functions."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from zoo.common import ModelError
from zoo.matlab.functions.machine import Machine
from zoo.matlab.runtime import Function, Value, spend, values

# These only print, plot or write. Their arguments are not even evaluated.
SILENT = frozenset(
    """axes axis bar barh beep box cla clc clf close collect_latex_files colormap contour diary disp display drawnow
    dyntable dyn_latex_table dyn_saveas echo fclose figure fill format fprintf gca gcf grid hist histogram hold
    legend line loglog mesh mkdir more orient patch pause plot plot3 print printf puts rng saveas savefig scatter
    semilogx semilogy set sgtitle skipline stairs subplot suptitle surf text tic title toc warning xlabel xlim
    ylabel ylim zlabel zlim annotation area contourf errorbar shading view xline xticklabels xticks yline
    yticklabels yticks yyaxis""".split()  # noqa: SIM905
)


class Call(NamedTuple):
    """The first parameter of a function that needs more than its arguments."""

    machine: Machine
    outputs: int

    def function(self, given: Value) -> Function:
        """From a handle or a name."""
        if isinstance(given, Function):
            return given
        name = values.text(given)
        function = self.machine.function(name)
        if function:
            return function
        raise ModelError(f"There is no function {name}. Put {name}.m beside the file, or check its spelling.")

    def first_output(self, function: Function, *arguments: Value) -> Value:
        return values.resolved(function.call(arguments, 1)[0])


class Builtin(NamedTuple):
    """`body` returns a value, a tuple of several, or None.

    To refuse its arguments it need only raise a ValueError or the like, which `run` turns into a message.
    """

    body: Callable[..., Any]
    takes_call: bool
    # Whether it takes arguments that are not known.
    is_lenient: bool = False
    # Whether it stands in for a file of its name.
    outranks_files: bool = False

    def run(self, name: str, call: Call, arguments: Sequence[Value]) -> list[Value]:
        spend(10 + len(arguments))
        if not self.is_lenient:
            arguments = [values.resolved(argument) for argument in arguments]
        try:
            result = self.body(call, *arguments) if self.takes_call else self.body(*arguments)
        except ModelError:
            raise
        except (TypeError, ValueError, LookupError, ArithmeticError, AttributeError, StopIteration):
            raise ModelError(
                f"`{name}` cannot take these arguments here. Check them, or write in its result."
            ) from None
        if result is None:
            return []
        outputs = result if type(result) is tuple else [result]
        return [values.tidy(output) for output in outputs]


BUILTINS: dict[str, Builtin] = {}


def builtin[F: Callable[..., Any]](names: str = "", **options: bool) -> Callable[[F], F]:
    """Enter a function under these names, or else under its own."""

    def enter(body: F) -> F:
        takes_call = inspect.isfunction(body) and body.__code__.co_varnames[:1] == ("call",)
        for name in names.split() or [body.__name__.strip("_")]:
            BUILTINS[name] = Builtin(body, takes_call, **options)
        return body

    return enter


def builtins(table: dict[str, Callable[..., Any]]) -> None:
    """Enter several. A key may list more than one name."""
    for names, body in table.items():
        builtin(names)(body)
