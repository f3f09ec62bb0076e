// The usual way to a surprise: solve again from where the first path had got to.
@#include "parts/linear.inc"
shocks; var u; periods 1:2; values 1; end;
perfect_foresight_setup(periods=8);
perfect_foresight_solver;
if ~oo_.deterministic_simulation.status
  error('no solution');
end
first = oo_;
shocks(overwrite); var v; periods 1; values -1; end;
perfect_foresight_setup(periods=8);
oo_.endo_simul(:, 1) = first.endo_simul(:, 3);
perfect_foresight_solver;
