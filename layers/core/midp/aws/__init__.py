"""All access to AWS."""
