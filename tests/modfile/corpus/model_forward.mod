% Cagan's model has no lags, and so no row for period 0.
var p; varexo m; parameters eta; eta = 2;
model; m - p = -eta*(p(+1) - p); end;
initval; m = 1; p = 1; end;
endval; m = 2; p = 2; end;
shocks; var m; periods 1:3; values 1; end;
perfect_foresight_setup(periods=8);
oo_.exo_simul(6) = 3;
perfect_foresight_solver;
