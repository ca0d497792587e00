"""Random files that mix shocks, measurement errors, covariances and correlations, and Dynare's likelihoods for them."""

import itertools
import random

import numpy as np

from tests.zoo.dynare.helpers import run_many, written

VARIABLES, SHOCKS = ["y", "x", "w", "z"], ["e", "u", "v", "q"]
EQUATIONS = [
    "y = a*y(-1) + 0.2*x(+1) + e + 0.3*q;",
    "x = 0.6*x(-1) + 0.1*y(-1) + u - 0.4*q(-1);",
    "w = b*x - 0.3*w(-1) + v + 0.5*q;",
    "z = 0.5*z(-1) + 0.2*w + q + 0.2*e;",
]
# Dynare's vector has the shocks' stderr, the errors' stderr, the shocks' corr, the errors' corr, and the parameters.
_SCORE = """
verbatim;
options_.riccati_tol = 1e-14; options_.qz_criterium = 1 - 1e-6;
points = [get_all_parameters(estim_params_, M_), {second}'];
bounds = prior_bounds(bayestopt_, 0);
for k = 1:2
    point = points(:, k); there = set_all_parameters(point, estim_params_, M_);
    prior = priordens(point, bayestopt_.pshape, bayestopt_.p6, bayestopt_.p7, bayestopt_.p3, bayestopt_.p4, 1);
    kernel = -dsge_likelihood(point, dataset_, dataset_info, options_, M_, estim_params_, bayestopt_, bounds, oo_);
    scores(k) = struct('point', {{num2cell(point)}}, 'log_likelihood', kernel - prior, 'log_prior', prior, 'is_possible', min([eig(there.Sigma_e); eig(there.H)]) > -1e-12);
end
end;
"""  # noqa: E501


def _shuffled(rng, items):
    return rng.sample(list(items), len(items))


def _number(rng, lower, upper):
    return round(rng.uniform(lower, upper), 3)


def _correlation(rng):
    return rng.choice([-1, 1]) * _number(rng, 0.05, 0.3)


def _shocks_block(rng, groups, chance, sized):
    """Its lines. `sized` has the names with a variance so far, and is brought up to date."""
    lines = []
    for group in groups:
        for name in group:
            if rng.random() < (chance if name in SHOCKS else 0.7 * chance):
                size = 0 if rng.random() < 0.06 else 1 if rng.random() < 0.15 else _number(rng, 0.7, 1.3)
                lines.append(rng.choice([f"var {name}; stderr {size};", f"var {name} = {size};"]))
                (sized.add if size else sized.discard)(name)
        for pair in itertools.combinations(group, 2):
            # Dynare refuses most files with a covariance for a shock that has no variance, so those are kept rare.
            keyword = rng.choice(["corr", "var"]) if sized >= set(pair) or rng.random() < 0.03 else "corr"
            if rng.random() < 0.3:
                value = 0 if rng.random() < 0.1 else _correlation(rng)
                lines.append(f"{keyword} {', '.join(_shuffled(rng, pair))} = {value};")
    return _shuffled(rng, lines)


def _calibration(rng, observed):
    blocks, sized, groups = [], set(), [SHOCKS, observed if rng.random() < 0.8 else []]
    for number in range(rng.choice([1, 2, 2, 3])):
        if overwrites := number > 0 and rng.random() < 0.2:
            sized.clear()
        lines = _shocks_block(rng, groups, 0.95 if overwrites or not number else 0.4, sized)
        if overwrites and not any(name in line.replace(",", " ").split() for line in lines for name in observed):
            groups = [SHOCKS]  # Dynare 5.3 shrinks H to one zero here, and later errors give it a wrong shape
        if lines:
            blocks.append(f"shocks{'(overwrite)' * overwrites}; {' '.join(lines)} end;")
    return blocks


def _estimated(rng, declared, observed):
    """Each line with its place in Dynare's vector, its name in the zoo, and its value at the second point."""
    rows = [(4, "a", "a, beta_pdf, 0.4, 0.2;", _number(rng, 0.1, 0.7))]
    rows += [(4, "b", "b, 0.3, normal_pdf, 0.5, 1;", _number(rng, -1, 1))] * (rng.random() < 0.5)
    for rank, group in enumerate([SHOCKS, observed]):
        deviations, correlations = rng.choice([(0, 0), (0.4, 0), (0, 0.3), (0.4, 0.3)])
        for name in (name for name in group if rng.random() < deviations):
            is_signed = rng.random() < 0.2
            prior = "normal_pdf, 0.9, 1" if is_signed else rng.choice(["inv_gamma_pdf, 1, 2", "gamma_pdf, 0.9, 0.5"])
            start = f"{_number(rng, 0.7, 1.3)}, " * (is_signed or prior[0] == "g")
            second = _number(rng, 0.7, 1.3) * (-1 if is_signed else 1)
            rows.append((rank, f"stderr_{name}", f"stderr {name}, {start}{prior};", second))
        for pair in (pair for pair in itertools.combinations(group, 2) if rng.random() < correlations):
            # None starts at zero, where Dynare 5.3 would hold a calibrated covariance and the zoo does not.
            start = rng.choice(["", f"{_correlation(rng)}, ", f"{_correlation(rng)}, -1, 1, "])
            prior = rng.choice(["normal_pdf, 0.1, 0.3", "beta_pdf, -0.1, 0.3, -1, 1"])
            line = f"corr {', '.join(_shuffled(rng, pair))}, {start}{prior};"
            rows.append((2 + rank, "corr_" + "_".join(sorted(pair, key=declared.index)), line, _correlation(rng)))
    return _shuffled(rng, rows)


def random_case(seed):
    rng = random.Random(seed)
    variables, shocks = _shuffled(rng, VARIABLES), _shuffled(rng, SHOCKS)
    observed = rng.sample(VARIABLES, rng.choice([2, 3, 3]))
    calibration, rows = _calibration(rng, observed), _estimated(rng, variables + shocks, observed)
    parts = [f"varobs {' '.join(observed)};", f"estimated_params; {' '.join(row[2] for row in rows)} end;"]
    parts += ["estimated_params_init(use_calibration); end;"] * (rng.random() < 0.25)
    body = [*calibration]
    body.insert(rng.randrange(len(body) + 1), " ".join(parts[1:]))
    body.insert(rng.randrange(len(body) + 1), parts[0])
    head = _shuffled(rng, [f"var {' '.join(variables)};", f"varexo {' '.join(shocks)};", "parameters a b;"])
    model = f"a = 0.5; b = 0.2; model(linear); {' '.join(_shuffled(rng, EQUATIONS))} end;"
    command = "estimation(datafile=sample, mode_compute=0, mh_replic=0, plot_priors=0, cova_compute=0);"
    rows.sort(key=lambda row: row[0])
    return {
        "lines": [*head, model, *body, command],
        "names": [row[1] for row in rows],
        "second": [row[3] for row in rows],
    }


def random_data(seed):
    return {x: np.random.default_rng([seed, i]).normal(0.3, 1, 12).round(2).tolist() for i, x in enumerate(VARIABLES)}


def dynare_scores(cases, data, folder):
    """For each case, Dynare's densities at its start and at the second point, or its error."""
    written(folder, "".join(f"{name} = {values}';\n" for name, values in data.items()), "sample.m")
    texts = ("\n".join(case["lines"]) + _SCORE.format(second=case["second"]) for case in cases)
    return run_many([written(folder, text, f"case_{i}.mod") for i, text in enumerate(texts)], "scores")
