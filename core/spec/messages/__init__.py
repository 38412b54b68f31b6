"""What a run tells its user: errors, warnings and notes, and how the roads were read."""
