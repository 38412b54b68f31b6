"""Step 3: what the data itself says about a reading, whatever the dialect."""
