"""Attack-fault trees: what an attacker must spend for each probability of success."""
