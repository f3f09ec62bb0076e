@#include "parts/ramsey.inc"
close all; clc
tic
noise = randn(3, 1);
options_.dynatol.f = 1e-8; options_.simul.maxit = 20;
settings.productivity = @(t) 1 + 0.1*exp(-t/3);
names = {'beta', 'sigma'}; values_ = [0.9, 1.5];
for j = 1:numel(names)
  M_.params(strcmp(names{j}, M_.param_names)) = values_(j);
end
initval; a = 1; k = 2; c = 1; end;
steady;
endval; tau = 0.1; end;
steady;
ys0_(2) = 0.8*ys0_(2);
options_.periods = 10;
perfect_foresight_setup;
for t = 1:options_.periods
  oo_.exo_simul(M_.maximum_lag + t, 1) = settings.productivity(t);
end
perfect_foresight_solver;
toc
