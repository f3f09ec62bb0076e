@#include "parts/linear.inc"
initval; u = 1; v = 2; end;
steady;
mshocks; var u; periods 1:2; values 1.5; end;
endval; u = 3; end;
steady;
shocks; var v; periods 1:3; values 5; end;
mshocks; var v; periods 3:4; values 1.1; var u; periods 2; values 2; end;
simul(periods=8);
