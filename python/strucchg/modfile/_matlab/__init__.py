"""The part of MATLAB that .mod files use around a solve."""
