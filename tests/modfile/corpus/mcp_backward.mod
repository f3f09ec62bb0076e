var x; varexo e;
model; [mcp='x>-0.5'] x = 0.8*x(-1) + e; end;
shocks; var e; periods 2; values -1; end;
simul(periods=6, lmmcp);
