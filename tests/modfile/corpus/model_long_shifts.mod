// Time to build, with three lags and three leads.
var k c s; varexo a; parameters alpha beta;
alpha = 0.3; beta = 0.96;
model;
k = 0.9*k(-1) + s(-2);
c + (s + s(-1) + s(-3))/3 = a*k(-1)^alpha;
(1/c + beta/c(1))/2 = beta^3*(alpha*a(3)*k(2)^(alpha-1) + 0.9)/c(+3) - 2*(s - s(-1));
end;
initval; a = 1; k = 1; c = 0.9; s = 0.1; end;
steady;
endval; a = 1.05; end;
steady;
simul(periods=20);
