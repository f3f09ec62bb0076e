// A start from histval, lags and leads of two periods, a lagged shock, and a short horizon.
var k c z;
varexo e u;
parameters alpha beta;
alpha = 0.3; beta = 0.95;
model;
k + c = exp(z)*k(-1)^alpha + 0.9*k(-1);
exp(u)/c = beta*(alpha*exp(z(+1))*k^(alpha-1) + 0.9)/(0.8*c(+1) + 0.2*c(+2));
z = 0.6*z(-1) + 0.2*z(-2) + e + 0.4*e(-1);
end;
initval; k = 2.6; c = 1; end;
steady(tolf=1e-12);
histval; k(0) = 2; z(0) = 0.05; z(-1) = -0.03; end;
shocks; var e; stderr 0.03; var u; stderr 0.01; corr e, u = 0.4; end;
extended_path(periods=12, solver_periods=15);
