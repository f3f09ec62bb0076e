// A nonlinear New Keynesian model, in logs, at the zero lower bound for a while.
var c n w infl reset x1 x2 spread R; varexo d; parameters beta theta eps;
beta = 0.99; theta = 0.75; eps = 6;
model;
exp(-c) = beta*exp(d(+1) - d)*R*exp(-c(+1) - infl(+1));
exp(w) = exp(n + c);
exp(c + spread) = exp(n);
x1 = exp(w) + theta*beta*exp(eps*infl(+1))*x1(+1);
x2 = 1 + theta*beta*exp((eps-1)*infl(+1))*x2(+1);
reset = eps/(eps-1)*x1/x2;
1 = theta*exp((eps-1)*infl) + (1-theta)*reset^(1-eps);
exp(spread) = (1-theta)*reset^(-eps) + theta*exp(eps*infl + spread(-1));
R = max(1, exp(1.5*infl)/beta);
end;
initval; reset = 1; x1 = 3; x2 = 4; R = 1.01; end;
steady;
shocks; var d; periods 1 2 3; values -0.07 -0.045 -0.02; end;
simul(periods=25);
