import contextlib
import io

import numpy as np
import pandas as pd
from scipy import signal

from tests.seeds import seed
from zoo.cli import main
from zoo.cli.arguments import parser
from zoo.cli.model_options import estimation_options
from zoo.cli.models import build_model

AUTOREGRESSION = """
var y; varexo e; parameters rho sigma;
rho = 0.5; sigma = 1;
model(linear); y = rho*y(-1) + sigma*e; end;
shocks; var e = 1; end;
estimated_params; rho, beta_pdf, 0.5, 0.2; sigma, gamma_pdf, 1, 0.8; end;
varobs y;
estimation(datafile=data);
"""


def small_data():
    y = signal.lfilter([1], [1, -0.9], np.random.default_rng(seed()).normal(size=120))
    return pd.DataFrame({"y": y.round(6)}, pd.period_range("1980Q1", periods=120, freq="Q", name="time"))


def write_small_problem(folder, name):
    (folder / f"{name}.mod").write_text(AUTOREGRESSION, encoding="utf-8")
    small_data().to_csv(folder / "data.csv")


def model_for(*words):
    """What `zoo estimate` builds from these words."""
    arguments = parser().parse_args(["estimate", *words])
    return build_model(arguments.model, **estimation_options(arguments))


def redirected(arguments, encoding):
    """The command's exit status, stdout and stderr, when those are files in this encoding."""
    streams = [io.TextIOWrapper(io.BytesIO(), encoding) for _ in range(2)]
    with contextlib.redirect_stdout(streams[0]), contextlib.redirect_stderr(streams[1]):
        try:
            status = main(arguments)
        except SystemExit as exit:
            status = exit.code
    for stream in streams:
        assert (stream.encoding, stream.errors, stream.line_buffering) == (encoding, "strict", False)
        stream.flush()
    return status, *(stream.buffer.getvalue().decode(encoding) for stream in streams)
