"""The graph over Bolt, the process of the embedded engine, and the data folder."""
