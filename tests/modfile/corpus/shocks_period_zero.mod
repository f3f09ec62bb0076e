@#include "parts/linear.inc"
initval; u = 1; end;
shocks; var u; periods 0 1; values 9 2; end;
simul(periods=6);
