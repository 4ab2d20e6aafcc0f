"""`chebop`'s method: collocation on adaptive panels. Nothing here imports ChebPy."""
