// A two-period cycle, on which Newton's method for all periods at once overflows. The root of the
// second equation is the one nearest to the period before.
var x w z;
model;
  x = 3.4*x(-1)*(1 - x(-1));
  sin(w - z^2) = 0;
  z = z(-1) + 0.03;
end;
initval; x = 0.1; end;
simul(periods=120);
