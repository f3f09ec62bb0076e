// The floor gives a second steady state, with deflation. The guess lies between the two.
var c pie r wanted; varexo d; parameters beta; beta = 0.99;
model;
  1/c = beta*exp(d)*r/pie(+1)/c(+1);
  60*(pie - 1.005)*pie = 60*beta*(pie(+1) - 1.005)*pie(+1) + 6*c^2 - 5;
  wanted = wanted(-1)^0.5*(1.005/beta*(pie/1.005)^1.5)^0.5;
  r = max(1, wanted);
end;
@#for guess in [[0.746, 1.031, 0.989], [1.012, 1.046, 0.983], [1.449, 0.995, 1.008]]
  initval; c = @{guess[1]}; pie = @{guess[2]}; wanted = @{guess[3]}; r = 1; end;
  steady;
  simul(periods=2);
@#endfor
