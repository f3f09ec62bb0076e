var p; varexo s;
model; p = s*sqrt(p(+1)); end;
initval; s = 1; p = 1; end;
shocks; var s; periods 3; values 2; end;
simul(periods=4, linear_approximation);
