"""Reading trade files and merging them into a ledger, in DuckDB."""
