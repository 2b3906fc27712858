"""Results as JSON, and the messages of Gremlin Server over HTTP."""
