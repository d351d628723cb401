"""The whole application on this machine: the real handlers, on moto, under a simulated clock."""
