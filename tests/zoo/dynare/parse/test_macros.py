import pytest

import zoo
from tests.zoo.dynare.helpers import written
from zoo.dynare.parse.limits import LIMITS
from zoo.dynare.parse.macros import expand


def expanded(folder, text, defines=None):
    return " ".join(expand(written(folder, text), defines).source.text.split())


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        ("1/3", "0.333333333333333"),
        ("-2^2 + mod(7, 4)", "-1"),
        ("1:3+1", "[1, 2, 3, 4]"),
        ("6:-2:1", "[6, 4, 2]"),
        ('"ab" + "cd"[2]', "abd"),
        ("[1, 2] | [2, 3] & [3, 4]", "[1, 2, 3]"),
        ("[1, 2, 3] - [2]", "[1, 3]"),
        ("(1:5)[2:3]", "[2, 3]"),
        ('"b" in ["a", "b"] && !(true == 1)', "true"),
        ("[i in 1:5 when mod(i, 2) == 0]", "[2, 4]"),
        ("[(j, i + 1) for (i, j) in (1:2)^2 when i < j]", "[(2, 2)]"),
        ('(real) "1" + length([1, 2]) + sum(1:3)', "9"),
        ("(string) (3 + 4) + (string) isreal(1)", "7true"),
        ("defined(absent) || 0", "false"),
    ],
)
def test_expressions(expression, text, tmp_path):
    assert expanded(tmp_path, f"@{{{expression}}}") == text


def test_directives(tmp_path):
    (tmp_path / "parts").mkdir()
    written(tmp_path, "@#define twice(x) = x + x\nincluded", "parts/inner.mod")
    text = """@#includepath "parts"
        @#include "inner.mod"
        @#define names = ["a", \\\\
                          "b"] // a comment
        // @#define hidden
        @#for (name, i) in names * (1:2) when i > 1
          @# if name == "b"
            @{twice(name)}
          @# elseif i == 2
            @{name}_@{i}
          @# else
            never
          @# endif
        @#endfor
        @#ifndef hidden
        unset
        @#endif"""
    assert expanded(tmp_path, text) == "included // @#define hidden a_2 bb unset"


def test_defines_outrank_the_file(tmp_path):
    assert expanded(tmp_path, "@#define n = 1\n@{n} @{v[2]}", {"n": 3, "v": ["a", "b"]}) == "3 b"
    with pytest.raises(zoo.ModelError, match="'m', which no macro uses"):
        expanded(tmp_path, "@#define n = 1", {"m": 3})


def test_error_in_an_included_file_names_it(tmp_path):
    written(tmp_path, "\n\nmodel; y = typo; end;", "inner.mod")
    with pytest.raises(zoo.ModelError, match=r"inner\.mod, line 3: typo"):
        zoo.from_dynare(written(tmp_path, 'var y;\n@#include "inner.mod"'))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("@#if 1\n", "never closed"),
        ("@#for i in 1:2\n@#endif", "no `@#if`"),
        ("@#defin a = 1", "no macro directive"),
        ("@{a}", "a is not defined"),
        ("@{[1][2]}", "index"),
        ('@{1 + "a"}', "does not apply"),
        ("@{1/0}", "division"),
        ("@#define a = 1;", "without `;`"),
        ('@#error "choose a case"', "choose a case"),
        ('@#include "absent.mod"', "no file"),
        ('@#include "model.mod"', "levels of nesting"),
        ("@#define f(x) = f(x)\n@{f(1)}", "levels of nesting"),
        ("@#if 1\n" * 101, "levels of nesting"),
        ("@{1:1e12}", "steps of macro expansion"),
        ("@{(1:9)^99}", "steps of macro expansion"),
        ('@#define a = "x"\n@#for i in 1:99\n@#define a = a + a\n@#endfor', "steps of macro expansion"),
        ("@#define a = []\n@#for i in 1:99\n@#define a = [a, a]\n@#endfor", "steps of macro expansion"),
        ("@#for i in 1:9999\n@#for j in 1:9999\n@#endfor\n@#endfor", "steps of macro expansion"),
        ("@#for i in 1:9999\n" + "x" * 999 + "\n@#endfor", "characters after macro expansion"),
    ],
    ids=lambda value: value[:25],
)
@pytest.mark.parametrize(
    "steps", [50_000, pytest.param(LIMITS["steps of macro expansion"], marks=pytest.mark.thorough)]
)
def test_refusal_is_clear_and_a_runaway_ends(text, message, steps, tmp_path, monkeypatch):
    monkeypatch.setitem(LIMITS, "steps of macro expansion", steps)
    with pytest.raises(zoo.ModelError, match=rf"model\.mod, line \d+: .*{message}"):
        expanded(tmp_path, text)


@pytest.mark.parametrize(
    ("expression", "cause"),
    [("1:0:3", "step of a range is zero"), ("length(3)", "takes a string"), ("max(1)", "max is not defined for")],
)
def test_misused_value_is_explained_in_the_macro_language_s_terms(expression, cause, tmp_path):
    with pytest.raises(zoo.ModelError, match=f"line 1: .*{cause}"):
        zoo.from_dynare(written(tmp_path, f"@#define a = {expression}"))
