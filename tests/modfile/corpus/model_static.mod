var q price; varexo cost;
model; q = 10*price^-1.5; price = cost + 0.1*q; end;
initval; cost = 1; q = 5; price = 1.5; end;
steady;
shocks; var cost; periods 2 4; values 2 0.5; end;
simul(periods=5);
