"""Small model files, and real runs of Dynare on Octave to compare with."""

import json
import shutil
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest

import zoo
from tests.reference import FIXTURES

MODELS = FIXTURES / "models"
EXAMPLES, DYNARE = Path("/usr/share/doc/dynare/examples"), Path("/usr/lib/dynare/matlab")
needs_examples = pytest.mark.skipif(not (EXAMPLES / "bkk.mod").exists(), reason="needs Debian's dynare-doc")
needs_dynare = pytest.mark.skipif(not (shutil.which("octave") and DYNARE.exists()), reason="needs Dynare on Octave")

HEAD = "var y;\nvarexo e;\nparameters rho;\nrho = 0.5;\n"
AR = HEAD + "model;\ny = rho*y(-1) + e;\nend;\nshocks; var e; stderr 2; end;\n"


def written(folder, text, name="model.mod"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", zoo.ZooWarning)
        return function(*arguments, **options)


def response(economy, variable="y", shock="e", horizon=2):
    return economy.solve().irf(horizon).sel(variable=variable, shock=shock).values.tolist()


def run_many(paths, result):
    """For each file of one folder, the value of an Octave expression after Dynare has run it, or Dynare's error."""
    script = f"addpath {DYNARE};" + "".join(
        f"\ntry\n dynare {path.stem} nograph nolog\n answer = jsonencode({result});"
        f"\ncatch failure\n answer = jsonencode(struct('error', failure.message));\nend"
        f"\nfile = fopen('{path.stem}.json', 'w'); fputs(file, answer); fclose(file);"
        for path in paths
    )
    runner = written(paths[0].parent, script, "run_all.m")
    done = subprocess.run(["octave", "-q", "-W", runner.name], cwd=runner.parent, capture_output=True, timeout=3000)
    assert paths[-1].with_suffix(".json").exists(), (done.stdout + done.stderr).decode(errors="replace")[-3000:]
    return [json.loads(path.with_suffix(".json").read_text()) for path in paths]


def run_dynare(path, result):
    (answer,) = run_many([path], result)
    assert "error" not in answer, answer
    return answer


def largest_response_gap(path, economy):
    """Between the file's `stoch_simul` and the Economy. Dynare leaves out the shocks that have no variance."""
    theirs = run_dynare(path, "oo_.irfs")
    ours = economy.solve().irf(len(next(iter(theirs.values()))) - 1)
    gaps = [
        np.abs(ours.sel(variable=variable, shock=shock).values - theirs.pop(f"{variable}_{shock}")).max()
        for variable in economy.variables
        for shock in economy.shocks
        if f"{variable}_{shock}" in theirs
    ]
    assert not theirs
    return max(gaps)


def dynare_densities(path, function="dsge_likelihood"):
    """The log likelihood and log prior at the starting values, for a file whose `estimation` stops there."""
    bounds = "prior_bounds(bayestopt_, 0)"
    path.write_text(
        path.read_text()
        + f"""
verbatim;
x = get_all_parameters(estim_params_, M_);
if options_.dsge_var
    dataset_info = var_sample_moments(options_.dsge_varlag, 0, dataset_, dataset_info);
    % Dynare 5.3 takes T from here, and so would count the first lags in it.
    dataset_ = dataset_(dataset_.dates(1 + options_.dsge_varlag):dataset_.dates(dataset_.nobs));
end
options_.riccati_tol = 1e-14;  % or the filter takes its gain for constant too early
options_.qz_criterium = 1 + 1e-6 * (options_.lik_init > 1) - 1e-6 * (options_.lik_init == 1);
kernel = -{function}(x, dataset_, dataset_info, options_, M_, estim_params_, bayestopt_, {bounds}, oo_);
prior = priordens(x, bayestopt_.pshape, bayestopt_.p6, bayestopt_.p7, bayestopt_.p3, bayestopt_.p4, 1);
end;
"""
    )
    return run_dynare(path, "[kernel - prior, prior]")
