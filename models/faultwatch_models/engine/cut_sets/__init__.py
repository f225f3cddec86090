"""Minimal cut sets, held as a zero-suppressed diagram, and the figures that come from them."""
