@#include "parts/ramsey.inc"
initval; a = 1; k = 2; c = 1; end;
steady;
position = strmatch('k', M_.endo_names, 'exact');
k_star = oo_.steady_state(position);
c_star = oo_.steady_state(strcmp(M_.endo_names, 'c'));
share = M_.params(1) + get_param_by_name('delta');
fprintf('Steady state: %f, %f\n', k_star, c_star);
initval; k = share*k_star; end;
endval; k = k_star; c = c_star; end;
simul(periods=15);
figure; subplot(2,1,1); plot(oo_.endo_simul(1,:)'); title('c'); hold on
