"""Step 2: one table of roads in known units. Nothing after this step knows a dialect."""
