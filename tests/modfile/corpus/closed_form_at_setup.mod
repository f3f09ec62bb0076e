// With no steady command, set-up still runs the block, on the terminal values only.
@#include "parts/ramsey.inc"
@#include "parts/closed_form.inc"
initval; a = 1; k = 1; c = 1; end;
endval; a = 1.2; k = 9; end;
simul(periods=15);
