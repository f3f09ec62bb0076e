// Both boundaries are as written, though neither is a steady state.
@#include "parts/ramsey.inc"
initval; a = 1; k = 2; c = 1.05; end;
simul(periods=15);
