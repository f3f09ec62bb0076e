// Without homotopy_mode the block does nothing.
@#include "parts/ramsey.inc"
initval; a = 1; k = 2.6; c = 1; end;
homotopy_setup; a, 2; end;
steady;
shocks; var a; periods 1; values 1.1; end;
simul(periods=6);
