// Good news makes the household stop working until it arrives. Damped Newton steps then drive
// output and hours to zero together, which is no solution.
var k y h c a m; varexo u; parameters beta s alpha r delta;
beta = 0.99; s = 0.357; alpha = 0.45; r = -0.1; delta = 0.02;
model;
  log(a) = 0.8*log(a(-1)) + u;
  y = a*(alpha*k(-1)^r + (1 - alpha)*h^r)^(1/r);
  k = y - c + (1 - delta)*k(-1);
  (1 - s)/s*c/(1 - h) = (1 - alpha)*a^r*(y/h)^(1 - r);
  m = 1/(c^(1 + s)*(1 - h)^(1 - s));
  m = beta*m(+1)*(alpha*a(+1)^r*(y(+1)/k)^(1 - r) + 1 - delta);
end;
initval; k = 19; y = 1.6; h = 0.3; c = 1.3; a = 1; m = 0.9; end;
steady;
endval; u = 0.24; k = 88; y = 8; c = 6.5; a = 3; m = 0.1; end;
steady;
shocks; var u; periods 1:5; values 0; end;
simul(periods=40);
