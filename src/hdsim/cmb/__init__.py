"""The paper's application: is the cosmic microwave background an isotropic Gaussian field?"""
