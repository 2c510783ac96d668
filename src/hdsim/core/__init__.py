"""Numerical building blocks that the tests and the models share."""
