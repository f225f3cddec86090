"""A tree's scorecard: what would have been predicted from the past alone, beside what then happened."""
