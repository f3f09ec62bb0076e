var x p; varexo u;
model; x = 0.5*x(-1) + u; p = 0.5*p(+1) + x; end;
simul(periods=4, datafile=start_paths);
