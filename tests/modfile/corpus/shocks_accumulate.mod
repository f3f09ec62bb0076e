@#include "parts/linear.inc"
shocks; var u; periods 1:4; values 1; var v; stderr 0.5; end;
initval; v = 0.1; end;
shocks; var u; periods 3:5; values 2; end;
simul(periods=8);
shocks; var v; periods 8; values 3; var u = 0.04; end;
simul(periods=9);
shocks(overwrite); var v; periods 1; values 1; end;
simul(periods=8);
