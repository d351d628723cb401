"""The annual review of the MIDS: whether its threshold and weights still fit the market."""
