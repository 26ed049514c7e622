"""Climate risk from the record: extremes, odds, ranks and storms."""
