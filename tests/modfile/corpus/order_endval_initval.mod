@#include "parts/linear.inc"
endval; u = 1; x = 4; p = 3; end;
initval; p = 2*p; v = x/8; end;
simul(periods=8);
