"""Fitting a job's demand to traffic counts, and the job that holds what was found."""
