"""Gremlin as a list of steps, and the way there from text."""
