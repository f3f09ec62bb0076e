// A Ramsey economy with a tax on output, shared by several files.
var c k;
varexo a tau;
parameters alpha beta delta sigma;
alpha = 0.3; beta = 0.95; delta = 0.1; sigma = 2;
model;
c + k = a*k(-1)^alpha + (1-delta)*k(-1);
c^(-sigma) = beta*c(+1)^(-sigma)*((1-tau(+1))*alpha*a(+1)*k^(alpha-1) + 1 - delta);
end;
