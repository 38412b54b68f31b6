"""Running a job: from its inputs, through the solvers, to a result.

`execute.py` tells the story. It goes through `setup`, then `fitting` if the job asks for that, then `solving`, and
ends in `reporting`, with `appraisal` for a benefit. `comparison` and `sweeps` work on whole runs.
"""
