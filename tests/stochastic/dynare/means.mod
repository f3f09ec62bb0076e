// Exogenous values that are not zero, one of them with no variance and one with a lead; a kink.
var y p r;
varexo g m;
model;
y = 0.7*y(-1) + g - 0.3*r;
p = 0.8*p(+1) + 0.2*y + 0.1*g(+1) + m;
r = max(0.2, 0.5*p);
end;
initval; g = 0.5; m = 0.1; y = 1; p = 1; r = 0.5; end;
steady(tolf=1e-12);
shocks; var g = 0.2; var m; periods 2; values 0.3; end;
extended_path(periods=12, solver_periods=30);
