@#include "parts/ramsey.inc"
initval; a = 1; k = 2; c = 1; end;
steady;
check;
shocks; var a; periods 2; values 1.1; end;
perfect_foresight_setup(periods=15);
perfect_foresight_solver;
rplot c k;
