// Both y = 0 and y = 1 solve period 1. The slope taken at the kink decides between them.
var y w z; varexo e;
model;
  y = max(0, 2*y + z);
  w = min(0, 2*w - z);
  z = e + 0.1*z(-1) + 0.1*z(+1);
end;
shocks; var e; periods 1; values -1; end;
simul(periods=4);
