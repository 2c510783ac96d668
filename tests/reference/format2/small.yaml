plugins: plugin.py
n: 20
d: 5
replications: 12
alternatives: {gaussian: normal, shifted: shifted}
tests: {R: spherical, P: packing}
