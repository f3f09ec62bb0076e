% Paths for initval_file_script.mod
x = [2; zeros(5, 1)];
p = linspace(0, 1, 6)';
u = (1:6)'/10;
