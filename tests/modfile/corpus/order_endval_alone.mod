@#include "parts/linear.inc"
endval; u = 1; v = 0.5; x = 4; p = 16; end;
simul(periods=8);
