@#include "parts/linear.inc"
g = 1.02; T = 8;
path = cumprod(g*ones(T,1))
ramp = [linspace(0, 1, 4), zeros(1,2), ...
        -(1:2).^2/4];
table = [1 -2
         3 - 1, 4];
ramp(end) = sum(table(:, 2)) + table(2)' + 2^3^2/64;
picked = max(path(2:2:end), 1.1)./[1; 2; 3; 4];
shocks;
var u; periods 1:8; values (path);
var v; periods 1:8 9:12; values (ramp) (picked);
end;
initval; x = table(2) + floor(pi); end;
simul(periods=12);
