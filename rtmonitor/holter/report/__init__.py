"""The Holter report: one HTML page with no script and no link to anything else."""
