// Output is capped by capacity; the equation stands in another row than its variable.
var y stock; varexo d;
model;
stock = 0.8*stock(-1) + y - d;
[mcp = 'y<1.1'] y = d - 0.3*stock(+1);
end;
initval; d = 1; y = 1; end;
shocks; var d; periods 3:5; values 1.5; end;
simul(periods=12, lmmcp);
