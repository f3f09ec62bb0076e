@#include "parts/keynesian.inc"
perfect_foresight_setup(periods=20);
perfect_foresight_solver(lmmcp);
