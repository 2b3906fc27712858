"""The store as a Gremlin graph."""
