"""The search index: derived from the graph, local to this node, and safe to delete."""
