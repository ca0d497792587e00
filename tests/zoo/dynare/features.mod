// One model with most of the language in it, written for this project. The tests run it in Dynare too.
@#define sectors = ["a", "b"]
@#define weight(i) = i/3
var y $y$ (long_name='output; real, 100% of it'), k, c q
@#for s in sectors
    z_@{s}
@#endfor
    lagged_view mix;
predetermined_variables k;
varexo e_a, e_b news;
parameters alpha $\alpha$ (long_name='capital share') beta delta rho k_y;

years = 4;   % MATLAB's own variable
alpha = 1/3; k_y = 2.5*years; delta = 0.1/years;
rho = 0.5;
if years > 3
    set_param_value('rho', 0.8);
else
    rho = 0.1;
end

model;
# growth = c(+1)/c;
[name='Euler equation']
growth = beta*(alpha*y(+1)/k(+1) + 1 - delta);
y = exp(
@#for i in 1:length(sectors)
    + @{weight(i)}*z_@{sectors[i]}
@#endfor
    )*k^alpha;
k(+1) + c = y + (1 - delta)*k;
z_a = rho*z_a(-1) - 0.1*z_a(-3) + e_a + news(-2) + e_b(+1);
z_b = rho*z_b(-1) + e_b;   /* correlated
                              with e_a */
q = log(y(+3)/STEADY_STATE(y));
lagged_view = EXPECTATION(-2)(z_a);
mix = abs(z_a - 1) + min(y, 2*y) + max(c, 0) + normcdf(z_b, 0.1, 2) + normpdf(z_a + 1) + cos(1 + z_b) + tan(z_a)
    + asin(0.3 + z_a) + acos(0.2 + z_b) + atan(k) + erf(z_a) + sqrt(y) + cbrt(c) + log10(k) + sign(y)*z_a
    + (y > 0)*z_b + (y <= 0)*z_a - 2^-1*z_a^2;
end;

steady_state_model;
beta = 1/(alpha/k_y + 1 - delta);
k = k_y^(1/(1 - alpha));
y = k^alpha;
spent = delta*k;
c = y - spent;
q = 0;
z_a = 0; z_b = 0; lagged_view = 0;
mix = 1 + y + c + normcdf(0, 0.1, 2) + normpdf(1) + cos(1) + asin(0.3) + acos(0.2) + atan(k) + sqrt(y) + cbrt(c)
    + log10(k);
end;

shocks;
corr e_a, e_b = 0.4;
var e_a; stderr 0.01;
var e_b = 0.02^2;
end;
steady;
shocks;
var news; stderr beta/100;
var e_b; stderr 0.03;
var e_a, news = -2e-5;
end;
stoch_simul(order=1, irf=12, nomoments, noprint);
