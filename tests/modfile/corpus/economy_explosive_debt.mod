var debt price; varexo deficit;
model;
debt = 1.3*debt(-1) + deficit;
price = 0.5*price(+1) + debt;
end;
shocks; var deficit; periods 1; values 0.01; end;
simul(periods=50);
