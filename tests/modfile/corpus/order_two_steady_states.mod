@#include "parts/ramsey.inc"
initval; a = 1; k = 2; c = 1; end;
steady;
endval; tau = 0.2; end;
steady;
% The tax is announced now and starts in period 5.
shocks; var tau; periods 1:4; values 0; end;
perfect_foresight_setup(periods = 20);
perfect_foresight_solver(stack_solve_algo = 6, noprint);
