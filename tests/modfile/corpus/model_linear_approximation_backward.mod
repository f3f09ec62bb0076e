// The option has no effect on a model without leads.
var k; varexo s;
model; k = s*sqrt(k(-1)); end;
initval; s = 1; k = 1; end;
shocks; var s; periods 1; values 2; end;
simul(periods=4, linear_approximation);
