steady_state_model;
rental = 1/beta - 1 + delta;
k = ((1-tau)*alpha*a/rental)^(1/(1-alpha));
c = a*k^alpha - delta*k;
end;
