"""What is owed to the BMRA, the SAA and BSCCo, and the sending of it exactly once."""
