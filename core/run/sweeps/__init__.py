"""One job run for every combination of some options, on several processes or machines."""
