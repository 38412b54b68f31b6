"""Before a run: the job's files, what it may ask for, its base, and the model that the solvers take."""
