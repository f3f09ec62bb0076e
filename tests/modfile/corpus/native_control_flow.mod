@#include "parts/linear.inc"
scenario = 2;
if scenario == 1
  rho = 0.1;
elseif scenario == 2 && ~isempty(scenario)
  rho = 0.3;
  shocks; var u; periods 1; values 1; end;
else
  shocks; var u; periods 2; values 9; end;
end
total = 0;
for j = 1:10, if mod(j, 2), continue, end, total = total + j; if j > 5, break; end, end
while total > 1, total = total/2; end
switch 'b'
  case 'a'
    size_ = 1;
  case {'b', 'c'}
    size_ = total;
  otherwise
    size_ = 0;
end
for value = [0.2 0.6]
  set_param_value('rho', rho + value/2)
  shocks; var v; periods 2; values (size_*value); end;
  simul(periods=6);
end
