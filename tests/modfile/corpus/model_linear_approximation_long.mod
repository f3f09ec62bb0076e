var p x; varexo s;
model; p = s(+1)*sqrt(p(+2))*x^0.1; x = x(-2)^0.5*s(-1)/p^0.5; end;
initval; s = 1; p = 1.1; x = 0.8; end;
endval; s = 1.1; end;
steady;
shocks; var s; periods 3; values 2; end;
simul(periods=6, linear_approximation);
