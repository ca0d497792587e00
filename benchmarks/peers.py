"""Running each tool in a process of its own, on one thread, with caches that we control."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from scipy.io import savemat

import zoo
from benchmarks.zoo_probe import sample_data

HERE = Path(__file__).parent
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")

_DYNARE_TIMING = """
estimation(datafile='quarters.mat', mode_compute=0, mh_replic=0, presample=0, lik_init=1, plot_priors=0, nograph);
verbatim;
options_.qz_criterium = 1 - 1e-6;
x = cellfun(@(name) M_.params(strcmp(name, M_.param_names)), bayestopt_.name);
limits = prior_bounds(bayestopt_, options_.prior_trunc);
times = zeros(200, 1);
for repeat = 1:200
  tic;
  value = dsge_likelihood(x, dataset_, dataset_info, options_, M_, estim_params_, bayestopt_, limits, oo_);
  times(repeat) = toc;
end
log_prior = priordens(x, bayestopt_.pshape, bayestopt_.p6, bayestopt_.p7, bayestopt_.p3, bayestopt_.p4);
printf('\\n{"log_likelihood": %.10f, "logp": %g}\\n', -value - log_prior, median(times));
end;
"""


def _run(command: list[Any], cache: Path, folder: Path, **settings: str) -> dict[str, Any]:
    caches = {"NUMBA_CACHE_DIR": str(cache / "numba"), "PYTENSOR_FLAGS": f"base_compiledir={cache / 'pytensor'}"}
    done = subprocess.run(
        command, cwd=folder, env=os.environ | _ONE_THREAD | caches | settings, capture_output=True, text=True
    )
    found = re.findall(r"^\{.*\}$", done.stdout, re.MULTILINE)
    if done.returncode or not found:
        raise RuntimeError(f"{command[0]} failed:\n{done.stdout[-2000:]}\n{done.stderr[-2000:]}")
    print(found[-1], file=sys.stderr)  # progress, and nothing is lost if a later step fails
    return json.loads(found[-1])


def ours(measurement: str, work: Path) -> dict[str, Any]:
    """The first call in a work folder finds the caches empty."""
    return _run([sys.executable, HERE / "zoo_probe.py", measurement], work / "zoo-cache", work)


def earlier(checkout: Path, measurement: str, work: Path) -> dict[str, Any]:
    """The same measurement of another version of the zoo."""
    command = [sys.executable, HERE / "zoo_probe.py", measurement]
    return _run(command, work / "earlier-cache", work, PYTHONPATH=str(checkout.resolve()))


def geconpy_environment(work: Path) -> Path:
    folder = work / "geconpy"
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    python = folder / ("Scripts" if os.name == "nt" else "bin") / "python"
    subprocess.run([python, "-m", "pip", "install", "--quiet", "geconpy==2.4.0"], check=True)
    return python


def geconpy(python: Path, work: Path) -> dict[str, Any]:
    data = sample_data()
    solution = zoo.smets_wouters.solve()
    (data - solution.steady_state[data.columns]).to_timestamp().to_csv(work / "deviations.csv")
    (work / "point.json").write_text(json.dumps(solution.parameters))
    return _run([python, HERE / "geconpy_probe.py", work], work / "geconpy-cache", work)


def dynare(matlab_folder: Path, work: Path) -> dict[str, Any]:
    if not (shutil.which("octave") and matlab_folder.is_dir()):
        sys.exit("Dynare on Octave was not found. Install it (apt-get install dynare), or pass --dynare FOLDER.")
    savemat(work / "quarters.mat", {name: column.to_numpy()[:, None] for name, column in sample_data().items()})
    model = (HERE.parent / "tests/fixtures/models/smets_wouters.mod").read_text()
    (work / "timing.mod").write_text(model + "estimated_params_init(use_calibration); end;" + _DYNARE_TIMING)
    script = "dynare timing noclearall nolog"
    return _run(["octave", "--no-gui", "--quiet", "--path", matlab_folder, "--eval", script], work, work)
