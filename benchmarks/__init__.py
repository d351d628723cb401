"""midp timed beside the alternatives. `make bench` runs every part."""
