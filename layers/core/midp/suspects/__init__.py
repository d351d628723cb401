"""Finds trades that look wrong. Nothing here changes a figure."""
