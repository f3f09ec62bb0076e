"""Shooting methods, for models with one state and one forward-looking variable."""
