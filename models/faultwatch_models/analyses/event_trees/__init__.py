"""Event trees: what follows an initiating event, and what it costs."""
