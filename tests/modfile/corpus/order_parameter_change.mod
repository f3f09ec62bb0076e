@#include "parts/ramsey.inc"
initval; a = 1; k = 2; c = 1; end;
steady;
beta = 0.97;
endval; a = 1; end;
steady;
simul(periods=15);
