"""Charts of scores, and sheets of flows."""
