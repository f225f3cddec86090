"""From an inventory to a stored model, with what each version inherits from the last."""
