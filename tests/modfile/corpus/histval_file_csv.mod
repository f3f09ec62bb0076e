@#include "parts/linear.inc"
initval; u = 1; v = 1; p = 2; end;
histval_file(datafile='paths.csv', first_obs=3, last_obs=4);
simul(periods=5);
