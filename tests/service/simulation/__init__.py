"""A simulated system, watched by the real service, to which accidents happen at random."""
