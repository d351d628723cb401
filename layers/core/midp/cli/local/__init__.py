"""Running the commands that play a stack on mock AWS."""
