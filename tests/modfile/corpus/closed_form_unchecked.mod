// The block is wrong and leaves p out. Neither nocheck nor set-up minds.
@#include "parts/linear.inc"
steady_state_model; x = 1 + u; end;
initval; u = 1; p = 3; end;
steady(nocheck);
endval; u = 2; end;
simul(periods=7);
