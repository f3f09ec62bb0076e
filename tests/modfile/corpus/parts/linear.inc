// Every boundary value matters here: two lags, two leads, and shifted exogenous variables.
var x p;
varexo u v;
parameters rho;
rho = 0.5;
model;
x = rho*x(-1) + 0.2*x(-2) + u + 0.3*u(-1) + 0.1*u(-2);
p = 0.5*p(+1) + 0.2*p(+2) + x + v + 0.4*v(+1) + 0.2*v(+2);
end;
