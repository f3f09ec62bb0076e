var y p; varexo e; parameters b;
b = 0.2;
model; y = 0.5*y(-1) + b + e; p = 0.5*p(+1) + y; end;
initval; y = 3; p = 1; e = 0.1; end;
check; resid;
model_diagnostics;
simul(periods=4);
