"""What runs inside workers: each function here imports a plugin and calls it."""
