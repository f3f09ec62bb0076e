var c k; varexo a;
model(differentiate_forward_vars);
c + k = a*k(-1)^0.3 + 0.9*k(-1);
c(+1)/c = 0.95*(0.3*a(+1)*k^(-0.7) + 0.9);
end;
initval; a = 1; k = 2.5; c = 1; end;
steady;
shocks; var a; periods 1:10; values 1.05; end;
simul(periods=10);
