// Auxiliary variables take over the exogenous lead and lag, so M_ counts none.
var y; varexo e u;
model; y = 0.5*y(-1) + 0.2*y(+1) + e(-2) + u(+1); end;
start = 2000Q1;
options_.scalv = 1;
facts = plus(1, [M_.maximum_exo_lag M_.maximum_exo_lead M_.exo_det_nbr M_.endo_nbr]);
facts = rdivide(facts, 2);
shocks; var e; periods 1:4; values (facts); end;
simul(periods=8);
