// resid keeps a parameter that the block sets, but not the steady state. The shocks tell.
var y; varexo e; parameters b;
b = 0.2;
model; y = 0.5*y(-1) + b + e; end;
steady_state_model; b = 0.4; y = 2*(b + e); end;
resid;
after_resid = M_.params(1) + oo_.steady_state(1);
shocks; var e; periods 1 2; values (after_resid) (b + y); end;
simul(periods=4);
