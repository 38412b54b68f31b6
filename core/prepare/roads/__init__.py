"""From a road layer to directed edges, in three steps: recognise, translate, verify. `read` runs them."""
