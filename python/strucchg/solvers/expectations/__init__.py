"""Methods that approximate the expectations: parameterized expectations and time iteration."""
