// The multiplier is written with max, so the Jacobian jumps where the floor binds.
var k n c inv z mu; varexo e; parameters beta theta alpha delta;
beta = 0.99; theta = 0.36; alpha = 0.4; delta = 0.02;
model;
z = 0.9*z(-1) + e;
(1-theta)/theta*c/(1-n) = (1-alpha)*exp(z)*(k(-1)/n)^alpha;
c + inv = exp(z)*k(-1)^alpha*n^(1-alpha);
k = (1-delta)*k(-1) + inv;
1/c - mu = beta*((alpha*exp(z(1))*(k/n(1))^(alpha-1) + 1 - delta)/c(1) - (1-delta)*mu(1));
mu = max(0, mu - (inv - 0.4));
end;
initval; k = 20; n = 0.3; c = 1.2; inv = 0.45; end;
steady;
shocks; var e; periods 4; values -0.1; end;
simul(periods=40);
