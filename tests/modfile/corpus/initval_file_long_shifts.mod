@#include "parts/linear.inc"
initval_file(datafile='paths.csv', first_obs=2);
shocks; var v; periods 2; values 9; end;
simul(periods=5);
