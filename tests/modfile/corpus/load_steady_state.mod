@#include "parts/linear.inc"
load_params_and_steady_state('parts/saved.txt');
simul(periods=5);
