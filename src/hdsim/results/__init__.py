"""From stored values to p-values, rates and the results file."""
