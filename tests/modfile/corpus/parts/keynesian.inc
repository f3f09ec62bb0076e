var y infl i;
varexo rn;
parameters kappa phi;
kappa = 0.1; phi = 1.5;
model;
y = y(+1) - (i - infl(+1) - rn);
infl = 0.7*infl(+1) + 0.29*infl(-1) + kappa*y;
[name='Taylor rule', mcp='i > 0']
i = 0.01 + phi*infl + 0.5*y;
end;
initval; rn = 0.01; i = 0.01; end;
shocks; var rn; periods 1:4; values -0.01; end;
