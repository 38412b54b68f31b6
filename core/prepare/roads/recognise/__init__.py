"""Step 1: which tool wrote the layer, and which field has which role. One file holds all that is known of a dialect.

This folder needs only the standard library, so that the plugin shows the same guesses as the engine makes.
"""
