@#include "parts/linear.inc"
scale = 2;
row = [1 2 3];
column = [0.1; -0.2];
shocks;
var u; periods 1 2, 3:5 7:8; values 5 -6, (scale*row) (column);
var v; periods 2:3, 10; values (rho), +.25;
end;
rho = 0.4;
simul(periods=10);
