"""From an equilibrium to the tables, figures and warnings of its result."""
