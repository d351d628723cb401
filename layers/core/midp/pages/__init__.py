"""What every HTML page shares: the frame, the stylesheet and the escaping."""
