"""Running a job: from its inputs, through the solvers, to a result."""
