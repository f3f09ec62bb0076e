@#include "parts/ramsey.inc"
initval; a = 1; k = 2.6; c = 1; end;
steady;
endval; tau = 0.05; end;
homotopy_setup; a, 1.3; delta, 0.1, 0.08; end;
steady(homotopy_mode=3, homotopy_steps=30);
simul(periods=12);
