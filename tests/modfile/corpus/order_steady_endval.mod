@#include "parts/ramsey.inc"
initval; a = 1; k = 2; c = 1; end;
steady;
endval; c = 1.05*c; end;
periods 12;
simul;
