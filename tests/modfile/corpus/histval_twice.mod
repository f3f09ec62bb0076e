@#include "parts/linear.inc"
initval; x = 2; u = 1; p = 5; end;
histval; x(0) = x; x(-1) = 7; u(0) = 2*u; end;
simul(periods=6);
histval; x(-1) = -1; end;
simul(periods=6);
