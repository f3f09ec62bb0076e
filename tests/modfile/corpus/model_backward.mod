% Solow's model has no leads.
var k, y; varexo s; parameters alpha, delta;
alpha = 0.3; delta = 0.05;
model; y = k(-1)^alpha; k = s*y + (1-delta)*k(-1); end;
initval; k = 1; y = 1; s = 0.2; end;
perfect_foresight_setup(periods=12);
oo_.exo_simul(4, 1) = 0.4;
perfect_foresight_solver;
