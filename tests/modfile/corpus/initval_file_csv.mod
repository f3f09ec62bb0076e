var x p; varexo u;
model;
x = 0.5*x(-1) + u;
p = 0.5*p(+1) + x;
end;
initval_file(filename='paths.csv');
perfect_foresight_setup(periods=6);
perfect_foresight_solver;
