"""A growth model with labour, and ways to find its steady state. `BLOCK` has the closed form."""

import numpy as np

MODEL = """var c k n y z; varexo e; parameters alpha beta delta phi chi rho ky terms;
alpha = 0.33; beta = 0.99; delta = 0.025; phi = 1.5; chi = 8; rho = 0.9; terms = 3;
model;
1/c = beta/c(+1)*(alpha*y(+1)/k + 1 - delta);
chi*n^phi*c = (1 - alpha)*y/n;
y = exp(z)*k(-1)^alpha*n^(1 - alpha);
k = (1 - delta)*k(-1) + y - c + 0.001*(k/y - ky);
z = rho*z(-1) + e;
end;
shocks; var e; stderr 0.01; end;
varobs y;
estimated_params; alpha, 0.33, beta_pdf, 0.33, 0.05; phi, 1.5, gamma_pdf, 1.5, 0.5; rho, 0.9, beta_pdf, 0.8, 0.1; end;
"""
BLOCK = """steady_state_model;
ky = alpha/(1/beta - 1 + delta); n = ((1 - alpha)/(chi*(1 - delta*ky)))^(1/(1 + phi));
y = ky^(alpha/(1 - alpha))*n; k = ky*y; c = y - delta*k; z = 0;
end;
"""
_LATER = """function [ys, params, check] = model_steadystate(ys, exo, M_, options_)
for i = 1:M_.param_nbr
    eval([M_.param_names{i} ' = M_.params(' int2str(i) ');']);
end
check = 0; params = M_.params;
ky = alpha/(1/beta - 1 + delta);
gap = @(n) chi*n.^(1 + phi)*(1 - delta*ky) - (1 - alpha);
HOURS
y = ky^(alpha/(1 - alpha))*n; k = ky*y; c = y - delta*k; z = 0;
for i = 1:M_.param_nbr
    params(i) = eval(M_.param_names{i});
end
for i = 1:M_.orig_endo_nbr
    eval(sprintf('ys(%d) = %s;', i, M_.endo_names{i}));
end
end
"""
_DYNARE_4 = (
    _LATER.replace(
        "[ys, params, check] = model_steadystate(ys, exo, M_, options_)", "[ys, check] = f(ys, exo)\nglobal M_"
    )
    .replace("M_.param_names{i}", "deblank(M_.param_names(i, :))")
    .replace("M_.endo_names{i}", "M_.endo_names(i, :)")
    .replace(" params = M_.params;", "")
    .replace("    params(i)", "    M_.params(i)")
)
HOURS = {
    "formula": "n = ((1 - alpha)/(chi*(1 - delta*ky)))^(1/(1 + phi));",
    "fzero": "[n, ~, flag] = fzero(gap, 0.3);\nif flag < 1, check = 1; return; end",
    "interval": "n = fzero(gap, [1e-3 2], optimset('TolX', 1e-16));",
    "fsolve": "x = fsolve(@(x) [gap(x(1)*x(2)); x(2) - alpha], [1; 0.3], ...\n"
    "optimset('TolFun', 1e-15, 'TolX', 1e-15));\nn = prod(x);",
    "csolve": "[n, code] = csolve(gap, 0.3, [], 1e-14, 100);\nif code, error('no hours'), end",
    "nested": "inner = @(u) fzero(@(v) exp(v) - u, 0);\nn = exp(inner(fzero(@(u) gap(exp(inner(u))), [0.05 2])));",
    "newton": "n = 0.3;\nwhile abs(gap(n)) > 1e-14\n n = n - gap(n)/((1 + phi)*(gap(n) + 1 - alpha)/n);\nend",
    "break": "n = 0.3;\nfor j = 1:1e6\n step = gap(n)/((1 + phi)*(gap(n) + 1 - alpha)/n); n = n - step;\n"
    " if abs(step) < 1e-15, break, end\nend",
    "matrix": "x = [1 + phi, 1; 0, 2*chi]\\[log(1 - alpha); 2*chi*log(chi*(1 - delta*ky))];\nn = exp(x(1));",
    "branches": "if phi > 1.6\n n = fzero(gap, 0.3);\nelseif phi == 1\n n = sqrt((1 - alpha)/(chi*(1 - delta*ky)));\n"
    "else\n n = ((1 - alpha)/(chi*(1 - delta*ky)))^(1/(1 + phi));\nend",
    "size": "n = mean(ones(terms, 1)*fzero(gap, 0.3));",
    "distribution": "n = normcdf(norminv(fzero(gap, 0.3)))*gamma(phi + 1)/(phi*gamma(phi));",
}
ROWS = 1 + 0.01 * np.random.default_rng(0).normal(size=30)


def steady_state_file(hours, *, dynare_4=False):
    return (_DYNARE_4 if dynare_4 else _LATER).replace("HOURS", HOURS.get(hours, hours))
