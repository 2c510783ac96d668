"""The tests: arrays in, results out. Knows nothing of studies or files."""
