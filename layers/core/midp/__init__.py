"""A Market Index Data Provider for GB electricity settlement."""
