// Indeterminate over an infinite horizon; the terminal condition picks one path.
var y infl i; varexo e;
model;
y = y(+1) - (i - infl(+1)) + e;
infl = 0.99*infl(+1) + 0.1*y;
i = 0.5*i(-1) + 0.2*infl;
end;
shocks; var e; periods 30; values 0.001; end;
simul(periods=60);
