"""From a Boolean graph to a decision diagram: exact if it fits the budget, else a pair of bounds.

A tree with no exact diagram after half of its time spends the rest on bounds.
"""
