// MATLAB lines read their own copy of a parameter, which only some changes renew.
var y; varexo e; parameters a b c;
a = 0.1; b = 0.2; c = 0.3;
model; y = a*y(-1) + b + c + e; end;
steady_state_model; b = 0.5; y = (b + c + e)/(1 - a); end;
steady;
M_.params(3) = 0.7;
copies = [a b c];
current = M_.params';
shocks; var e; periods 1:3 4:6 7; values (copies) (current) (b + c); end;
simul(periods=7);
