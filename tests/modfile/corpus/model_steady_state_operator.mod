// STEADY_STATE is the terminal value: first a steady state, then not.
var y r; varexo g; parameters phi; phi = 0.4;
model;
# gap = y/STEADY_STATE(y);
y = g + 0.5*y(-1) - 0.2*r(+1);
r = 0.02 + phi*log(gap) + 0.01*steady_state(y(-1)^2 + r);
end;
initval; g = 1; y = 2; end;
steady;
endval; g = 1.5; end;
steady;
simul(periods=8);
initval; y = 2.5; end;
simul(periods=8);
