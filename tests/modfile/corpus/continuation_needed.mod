// From the terminal steady state as first guess, plain Newton steps leave the domain.
@#include "parts/ramsey.inc"
initval; a = 1; k = 0.001; c = 0.1; end;
endval; a = 8; k = 50; c = 20; end;
steady;
simul(periods=25);
