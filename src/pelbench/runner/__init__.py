"""From a config to stored cells: describing a comparison, planning it, and running plugins apart from each other."""
