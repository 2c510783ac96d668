"""What the Snakefile calls: planning a run, showing its progress, and the steps that its rules execute."""
