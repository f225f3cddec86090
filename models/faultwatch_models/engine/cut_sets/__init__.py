"""Minimal cut sets, held as a zero-suppressed diagram, and the figures that come from them.

House events are in no set, and an event of probability 0 stays in its sets. In a result, `count` and
`by_order` (by size, from 1) are of the sets within the limits, and `total` is the count without limits.
They cannot be counted if some hundred million pass a least probability. The textbook approximations use
every set of the design, with true events at probability 1.
"""
