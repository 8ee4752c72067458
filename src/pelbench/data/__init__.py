"""Moving data in and out: downloads, and exports for other programs."""
