"""A module that the plugin imports from beside it."""


def stretch(x, factors):
    x[:, : len(factors)] *= factors
    return x
