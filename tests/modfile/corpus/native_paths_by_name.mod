// After a solve, each variable's path is a MATLAB vector of that name.
@#include "parts/ramsey.inc"
initval; a = 1; k = 2; c = 1; end;
steady;
start = oo_.steady_state(varlist_indices('k', M_.endo_names))/2;
histval; k(0) = start; end;
options_.mcp = 1;
simul(periods=10);
plot(c); title('first');
reached = k(4) + length(c)/100;
histval; k(0) = reached; end;
simul(periods=10);
