"""Running a job: from its inputs, through the solvers, to a result.

`execute.py` takes every command, and `stages.py` tells the story of an equilibrium: `setup`, then `fitting` if the job
asks for that, then `solving`, and last `reporting`, with `appraisal` for a benefit. `comparison` and `sweeps` work on
whole runs.
"""
