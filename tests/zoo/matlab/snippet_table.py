"""The snippets, the files that they read, and Octave's answers. To record those again, run this module.

Each line of `snippets/*.txt` sets x, or is the expression for it. In a line,

- `¶` is a line break;
- `⇒` comes before what MATLAB is documented to give, where Octave differs or lacks the function;
- `⇒ unknown` says that the zoo declines. It must also decline wherever Octave fails.
"""

import json
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
from scipy.io import savemat

HERE = Path(__file__).parent
RECORD = HERE / "snippets" / "octave.json"
LINES = [x for path in sorted(HERE.glob("snippets/*.txt")) for x in path.read_text("utf-8").splitlines() if x]

FILES = {
    "twice.m": "function [y, z] = twice(x)\ny = 2*x; z = helper(x);\nfunction y = helper(x)\ny = x + 1;\n",
    "counts.m": "function [a, varargout] = counts(p, varargin)\na = [nargin nargout]; varargout = varargin;\nend\n",
    "outer.m": "function y = outer(x)\nk = 1;\nfunction bump()\nk = k + x;\nend\nbump(); bump(); y = k;\nend\n",
    "fact.m": "function y = fact(n)\nif n < 2, y = 1; return, end\ny = n*fact(n - 1);\n",
    "tally.m": "function y = tally()\npersistent n\nif isempty(n), n = 0; end\nn = n + 1; y = n;\n",
    "raise_g.m": "function raise_g(by)\nglobal g\ng = g + by;\n",
    "words.m": "function words(varargin)\nassignin('caller', 'x', varargin);\n",
    "unset.m": "function [y, z] = unset()\ny = 1;\n",
    "optional.m": "function y = optional(a, b)\nif ~exist('b', 'var'), b = 5; end\ny = a + b;\n",
    "settings1.m": "a = 3;\nif a, return; end\na = 4;\n",
    "plain.txt": "% a note\n1 2 3\n4 5e-1 NaN\n",
    "tabs.dat": "1\t2\n3\t4\n",
    "plain.csv": "1,2,3\n4,,6\n7,8\n",
    "head.csv": "a,b\n1,2\n3,4\n",
    "gap.csv": "first\n\nthird\n1,2\n3,4\n",
    "dated.csv": 'date,gdp growth,note\n1990Q1,1.5,"a, b"\n1990Q2,,5%\n1990Q3,2.5,c\n',
    "edge.csv": "a,b,c\n,1,2\n,3,4\n",
    "semi.txt": "1;2\n3;4\n",
}


def write_files(folder):
    for name, text in FILES.items():
        (folder / name).write_text(text)
    stored = {"a": np.arange(6.0).reshape(2, 3), "t": "text", "c": np.array([1.0, "b"], object), "s": {"f": 2.0}}
    savemat(folder / "stored.mat", stored | {"flag": np.array([True, False]), "z": 1j, "e": np.zeros((0, 3))})
    savemat(folder / "one.mat", {"v": [1.0, 2.0]}, do_compression=True)
    book = openpyxl.Workbook()
    for row in (["date", "y", "r"], ["q1", 1, 2], ["q2", None, 4], ["q3", 5, 6]):
        book.active.append(row)
    book.create_sheet("more").append([7, 8])
    book.save(folder / "book.xlsx")


def code(line):
    text = line.partition("⇒")[0].strip().replace("¶", "\n")
    return text if re.search(r"\bx\b", re.sub(r"@\(x\).*", "", text)) else f"x = {text};"


def reference(line):
    """The code whose result in Octave is the right answer, if there is any."""
    other = line.partition("⇒")[2].strip()
    return None if other == "unknown" else code(other or line)


def octave_answers():
    """By line. None stands for an error."""
    lines = [line for line in LINES if reference(line)]
    with tempfile.TemporaryDirectory() as name:
        write_files(folder := Path(name))
        shutil.copy(HERE / "described.m", folder)
        for i, line in enumerate(lines):
            (folder / f"snippet{i}.m").write_text(f"1;\n{reference(line)}\n")
        (folder / "answer.m").write_text("function y = answer(name__)\neval(name__); y = described(x);\n")
        (folder / "main.m").write_text(
            f"for i = 0:{len(lines) - 1}\ntry, y = answer(sprintf('snippet%d', i)); catch, y = 'null'; end\n"
            "printf('\\nanswer %s\\n', y); clear -global\nend\n"
        )
        output = subprocess.run(["octave", "-q", "-W", "main.m"], cwd=folder, capture_output=True, timeout=300).stdout
    return dict(zip(lines, map(json.loads, re.findall(rb"^answer (.*)", output, re.M)), strict=True))


if __name__ == "__main__":
    rows = (json.dumps({k: x}, ensure_ascii=False, separators=(",", ":"))[1:-1] for k, x in octave_answers().items())
    RECORD.write_text("{\n" + ",\n".join(rows) + "\n}\n", "utf-8")
