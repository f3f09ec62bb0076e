// Period 0 is as written; the tax that endval does not list stays at 0.1.
@#include "parts/ramsey.inc"
initval; a = 1; tau = 0.1; k = 1.5; c = 1; end;
resid;
endval; a = 1.1; end;
steady(solve_algo=2, maxit=100);
simul(periods=15, maxit=30);
