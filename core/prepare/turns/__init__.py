"""Turn rules, from a table, from the network's own files and by angle, as the movements that may be driven."""
