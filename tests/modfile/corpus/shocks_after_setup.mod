// Native edits between set-up and solver count; a shocks block there waits for the next set-up.
@#include "parts/linear.inc"
perfect_foresight_setup(periods=7);
shocks; var v; periods 2; values 1; end;
oo_.exo_simul(3:4, 1) = [1; 2];
oo_.exo_simul([1 end], :) = 5;
oo_.endo_simul(1, 1) = 0.7;
oo_.endo_simul(2, end) = -2;
perfect_foresight_solver;
perfect_foresight_setup(periods=5);
perfect_foresight_solver;
