"""What ingest keeps in DynamoDB for the other functions: each period's figures, and the feed."""
