var k; varexo e; predetermined_variables k;
model; [mcp='k>-0.5'] k(+1) = 0.5*k + 0.2*k(+2) + e; end;
shocks; var e; periods 2; values -1; end;
simul(periods=6, lmmcp);
