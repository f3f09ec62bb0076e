// The shocks block gives the innovations, which still come as surprises.
var y p r;
varexo g m;
model;
y = 0.7*y(-1) + g - 0.3*r;
p = 0.8*p(+1) + 0.2*y + m;
r = 0.5*p + 0.1*p^2;
end;
initval; g = 0.5; m = 0.1; y = 1; p = 1; r = 0.5; end;
steady(tolf=1e-12);
shocks; var g; periods 1 3:4 12; values 0.7 0.2 0.9; var m; periods 2; values 0.3; end;
options_.ep.innovation_distribution = 'calibrated';
extended_path(periods=12, solver_periods=30);
