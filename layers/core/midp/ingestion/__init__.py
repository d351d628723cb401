"""From an upload to the ledger, and from the ledger to each period's item."""
