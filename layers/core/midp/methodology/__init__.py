"""The Market Index Definition Statement (MIDS), one module per subject. Nothing here knows AWS."""
