"""Markov blocks: small continuous-time chains, each of which is one leaf of a tree."""
