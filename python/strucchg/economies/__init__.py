"""The built-in economies, one module or package for each paper."""
