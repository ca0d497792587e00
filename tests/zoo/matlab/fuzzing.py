"""Seeded inputs that must end in a result or in one of the zoo's own errors. As a program, it runs under caps."""

import contextlib
import functools
import random
import re
import signal
import sys
import time
import traceback
from pathlib import Path

import h5py
import numpy as np
from scipy.io import savemat

from tests.zoo.matlab.running import described
from tests.zoo.matlab.snippet_table import FILES, LINES, code, write_files
from zoo.common import DataError, ModelError
from zoo.datasets.readers import workbook_tables
from zoo.matlab import Interpreter, Passage, Thrown, stored_series
from zoo.matlab.functions import BUILTINS

TOKEN = re.compile(r"\s+|\w+(?:\.\w+)?|.")
NOISE = [
    *"; , ( ) [ ] { } ' \" # = == ^ - * / % %{ @ ~ ! : . ... \\ \n é \0 0 -1 1e999 1e9 nan [] {} (:) {:} .a".split(" "),  # noqa: SIM905
    *["end", "if", "else", "for", "while", "try", "catch", "function", "case", "break", "return", "global", "9" * 400],
]
SETUP = (
    "m = [1 2; 3 4]; c = {1, 'a', [1 2]}; s.a = 1; t = struct('a', {1, 2}); f = @(y) y; u = randn; "
    "p = [1 2]; p(2) = randn; q = {randn, 1};\n"
)
ODD = """0 1 2 3 -1 0.5 NaN Inf -Inf 1e300 1e10 1i true false [] '' 'a' 'ab' ':' "a" {} {[]} {'a','b'} {1,{2}} m c s t f
u p q @sin @twice @()1 (1:3) (1:3)' [1,NaN] [1i,2] [true,false] ['ab';'cd'] zeros(0,3) zeros(2,0) ones(2,2,2)
ones(1,1,3) zeros(0,2,2) struct('a',{}) struct() cell(2) cell(0,2) c{:} t.a char(0) '%d' '%s' 'all' 'omitnan' 'base'
'plain.csv' 'book.xlsx' 'stored.mat' 'twice' '*' '.' repmat('a',1,5000) repmat('a',[2,1,2]) ones(1,70) eye(3)
readtable('head.csv')""".split()  # noqa: SIM905
SIGNS = "+ - * / \\ ^ .* ./ .^ == ~= < >= & | && || :".split()  # noqa: SIM905
NAMES = sorted(BUILTINS)


def damaged(rng):
    tokens = TOKEN.findall(rng.choice([code(rng.choice(LINES))] * 9 + [rng.choice(list(FILES.values()))]))
    for _ in range(rng.choice([1, 1, 2, 4])):
        at = rng.randrange(len(tokens) + 1)
        tokens[at : at + rng.choice([0, 1, 1, 3])] = rng.choice([[], [rng.choice(NOISE)], [rng.choice(tokens or ODD)]])
    return "".join(tokens)


def expression(rng, depth):
    if depth <= 0:
        return rng.choice([*ODD, "end", "1", "2"])
    a, b, c = (expression(rng, depth - rng.choice([1, 2, 3])) for _ in range(3))
    forms = [f"({a} {rng.choice(SIGNS)} {b})"] * 4 + [f"[{a}, {b}]", f"[{a}; {b}]", f"{{{a}, {b}; {c}}}", f"-{a}"]
    return rng.choice([*forms, f"~{a}", f"({a})'", f"{rng.choice(NAMES)}({a})", part(rng, a, b), f"({a}:{b}:{c})"])


def part(rng, a, b):
    choices = [f"({a})", f"({a}, {b})", f"(:, {a})", f"({a}, :, {b})", f"{{{a}}}", f"{{{a}, {b}}}", ".a", f".({a})"]
    return rng.choice("mcstfupqz") + "".join(rng.choices([*choices, "()", "{}", "(:)"], k=rng.choice([1, 1, 2])))


def generated(rng):
    a, b = expression(rng, rng.randrange(3)), expression(rng, rng.randrange(2))
    target = part(rng, *rng.choices([*ODD, *["1", "2", "end+1"] * 10], k=2))
    forms = [
        f"x = {a};",
        f"{target} = {b};",
        f"{target} = [];",
        f"[{target}, x] = deal({b});",
        f"z = {b}; {target} = {a};",
    ]
    forms += [f"if {a}, m = {b}; end", f"for x = {a}, z = {b}; break; end", f"switch {a}, case {b}, x = 1; end"]
    return SETUP + rng.choice([*forms, f"try, m = {a}; catch z, m = {b}; end", f"z = {a}; if u, z = {b}; end"])


def called(rng):
    def call():
        outputs = rng.choice(["", "x{0} = ", "x{0} = ", "x{0} = ", "[x{0}, y{0}] = ", "[x{0}, y{0}, z{0}] = "])
        arguments = ", ".join(rng.choices(ODD, k=rng.choice([0, 1, 1, 1, 2, 2, 2, 3, 3, 4])))
        return f"{outputs.format(rng.randrange(100))}{name}({arguments});"

    name = rng.choice(NAMES)
    return SETUP + "\n".join(call() for _ in range(10))


def run_code(text, folder):
    interpreter = Interpreter(folder, workbook_tables)
    with contextlib.suppress(ModelError, Thrown), interpreter.running():
        interpreter.run_source(Passage.of_file("a.m", text))
        for value in list(interpreter.frame.variables.values()):
            with contextlib.suppress(ModelError):
                described(value)


@functools.cache
def mat_files(folder):
    savemat(folder / "old.mat", {"v": [1.0, 2.0], "t": "text"}, format="4")
    with h5py.File(folder / "new.mat", "w", userblock_size=512) as file:
        file.create_dataset("v", data=np.ones((1, 3))).attrs["MATLAB_class"] = np.bytes_("double")
        file.create_group("s").attrs["MATLAB_class"] = np.bytes_("struct")
    old, new, *others = ((folder / f"{name}.mat").read_bytes() for name in ("old", "new", "stored", "one"))
    return [old, b"MATLAB 7.3" + new[10:], *others, others[0]]


def damaged_bytes(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 8])):
        at, size = rng.randrange(len(content)), rng.choice([1, 1, 4])
        content[at : at + size] = rng.choice([rng.randbytes(size), bytes(size), b"\xff" * size, b"\x7f" * size])
    return bytes(content[: rng.choice([None, None, None, rng.randrange(len(content))])])


def run_case(kind, number, folder):
    rng = random.Random(f"{kind} {number}")
    if kind == "mat":
        (folder / "damaged.mat").write_bytes(content := damaged_bytes(rng.choice(mat_files(folder)), rng))
        with contextlib.suppress(DataError):
            stored_series(content, bool)
        text = "load damaged"
    elif kind == "table":
        name = rng.choice([x for x in FILES if not x.endswith(".m")])
        (folder / "damaged.csv").write_bytes(damaged_bytes(FILES[name].encode(), rng))
        readers = ("load", "csvread", "dlmread", "readmatrix", "readtable", "importdata", "xlsread")
        text = "".join(f"x_{reader} = {reader}('damaged.csv');" for reader in readers)
    else:
        text = {"damaged": damaged, "generated": generated, "called": called}[kind](rng)
    try:
        run_code(text, folder)
    except Exception as error:
        error.add_note(text.removeprefix(SETUP))
        raise


KINDS = ("damaged", "generated", "called", "mat", "table")


def main(kind, first, count, folder):
    """Print each case that raises another error or does not end, and fail if there is any."""
    import resource

    class TooLong(BaseException):
        pass

    def interrupt(*_):
        raise TooLong

    resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
    resource.setrlimit(resource.RLIMIT_CPU, (900, 900))
    signal.signal(signal.SIGPROF, interrupt)
    write_files(folder)
    failures, longest = 0, 0
    for number in range(first, first + count):
        signal.setitimer(signal.ITIMER_PROF, 60)
        start = time.process_time()
        try:
            run_case(kind, number, folder)
        except (Exception, TooLong) as error:
            failures += 1
            place = [x for x in traceback.extract_tb(error.__traceback__) if "zoo" in x.filename][-1]
            print(kind, number, Path(place.filename).name, place.lineno, repr(error), getattr(error, "__notes__", ""))
        longest = max(longest, time.process_time() - start)
    print(f"The longest case took {longest:.1f} s.")
    return failures > 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), Path(sys.argv[4])))
