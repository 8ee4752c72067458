"""The types that everything shares, files and their keys, and estimating and scoring one pair or sequence."""
