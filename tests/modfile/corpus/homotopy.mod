@#include "parts/ramsey.inc"
initval; a = 1; k = 2.6; c = 1; end;
homotopy_setup;
alpha, 0.3, 0.6;
a, 2;
end;
steady(homotopy_mode=1, homotopy_steps=20);
shocks; var tau; periods 1:2; values 0.1; end;
simul(periods=12);
