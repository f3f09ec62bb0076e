// The price level has no steady state of its own, and stays at its first guess.
var infl p; varexo e;
model; infl = 0.5*infl(+1) + e; p = p(-1) + infl; end;
initval; p = 3; end;
steady;
shocks; var e; periods 3; values 0.1; end;
simul(periods=6);
