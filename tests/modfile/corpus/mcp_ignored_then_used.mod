// The tag counts only once the solver is chosen, here through options_; the choice then stays.
@#include "parts/keynesian.inc"
simul(periods=15);
options_.stack_solve_algo = 7;
options_.solve_algo = 10;
simul(periods=15);
simul(periods=12);
