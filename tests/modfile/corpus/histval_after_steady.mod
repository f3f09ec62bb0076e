@#include "parts/ramsey.inc"
initval; a = 1; k = 2; c = 1; end;
steady;
histval; k(0) = 0.5*k; end;
simul(periods=20);
