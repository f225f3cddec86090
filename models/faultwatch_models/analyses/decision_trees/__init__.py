"""Decision trees: the best policy, and what it would be worth to know more."""
