// The mode stays set, so the second steady runs the later block.
@#include "parts/ramsey.inc"
initval; a = 1; k = 2.6; c = 1; end;
homotopy_setup; a, 1, 1.2; delta, 0.09; end;
steady(homotopy_mode=2, homotopy_steps=4);
endval; a = 1.1; tau = 0.1; end;
homotopy_setup; tau, 0, 0.2; end;
steady;
simul(periods=10);
