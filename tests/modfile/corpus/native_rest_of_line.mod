var y; varexo e; parameters a b c d;
a = 0.1; b = 0.1; c = 0.1; d = 0.1;
z = 3; b = 7;
c = 0.3; w = 0.05;
set_param_value('d', w + b/100);
verbatim;
a = 9;
%{
w = 100;
%}
end;
stale = d + a/100 + w;
model; y = a*y(-1) + b*y(+1) + c + d*e; end;
shocks; var e; periods 1; values (stale); end;
simul(periods=5);
