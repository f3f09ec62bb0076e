// --+ options: nostrict +--
var y unused; varexo e idle;
model; y = 0.5*y(-1) + e + undeclared; end;
initval; y = 1; undeclared = 0.2; stranger = 4; end;
simul(periods=4);
