@#include "parts/ramsey.inc"
@#include "parts/closed_form.inc"
initval; a = 1; k = 1; c = 1; end;
resid;
shocks; var tau; periods 3; values 0.3; end;
simul(periods=10);
