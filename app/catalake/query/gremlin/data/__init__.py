"""The values that a traversal moves, and how they compare, add up and print."""
