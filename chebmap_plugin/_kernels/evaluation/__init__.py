"""Values between the nodes, and where they cross zero."""
