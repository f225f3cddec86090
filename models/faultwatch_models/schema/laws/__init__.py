"""Where a leaf's probability comes from: laws, distributions, and the expressions that both reduce to."""
