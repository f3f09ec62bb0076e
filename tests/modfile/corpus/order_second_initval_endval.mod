// A second initval keeps what it does not list; a second endval makes the first the start.
@#include "parts/linear.inc"
initval; x = 1; u = 0.2; end;
initval; p = x + 1; end;
simul(periods=6);
endval; x = 2*x; u = 0.4; end;
endval; x = 3*x; u = 0.7; v = u; end;
simul(periods=6);
