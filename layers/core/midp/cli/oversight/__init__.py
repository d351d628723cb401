"""Running the commands that show and cross-check figures."""
