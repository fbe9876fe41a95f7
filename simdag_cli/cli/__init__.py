"""Commands and terminal rendering, nothing else."""
