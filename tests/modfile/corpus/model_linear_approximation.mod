@#include "parts/ramsey.inc"
initval; a = 1; tau = 0.1; k = 2; c = 1; end;
steady;
histval; k(0) = 0.6*k; end;
shocks; var a; periods 2:3; values 1.3; end;
perfect_foresight_setup(periods=15);
perfect_foresight_solver(linear_approximation);
