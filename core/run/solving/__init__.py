"""The solves that a job asks for: calibration, the equilibrium with and without tolls, and prices."""
