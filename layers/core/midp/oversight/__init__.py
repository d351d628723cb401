"""Seeing how things stand, and why each figure is what it is. Nothing here changes a stack."""
