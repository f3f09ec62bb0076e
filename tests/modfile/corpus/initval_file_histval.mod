@#include "parts/linear.inc"
initval_file(datafile='paths.csv');
histval; x(0) = 4; u(-1) = 1; end;
simul(periods=5);
