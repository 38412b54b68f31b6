"""Shortest-path trees, and flows loaded on them."""
