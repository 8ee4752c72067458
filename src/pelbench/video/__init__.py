"""Making videos from motion, one frame at a time."""
