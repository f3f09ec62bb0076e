// What histval does not list is 0: x(-1) and u(0) here.
@#include "parts/linear.inc"
histval; x(0) = 1; u(-1) = 3; end;
initval; u = 1; v = 1; end;
steady;
simul(periods=8);
