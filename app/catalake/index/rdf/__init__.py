"""The RDF index: snapshots that follow the change sequence, and the process that queries them."""
