#include "sc_core/lanes/vector.hpp"
