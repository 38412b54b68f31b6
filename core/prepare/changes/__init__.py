"""A scenario's changes, made to the prepared base. They are in Wardrop's own terms, whatever the roads' dialect."""
