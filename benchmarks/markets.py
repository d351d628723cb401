"""The kinds of day on which the check for suspect prices is timed."""

# Each is SQL for a trade's price, from its `calm` price and a large random whole number, `luck`.
MARKETS = {
    "calm": "calm",
    "dear": "6 * calm",
    "scattered": "luck % 31001 * 0.01 - 60",
}
