"""Proposes a feed's contract from sample files, for a person to read and apply."""
