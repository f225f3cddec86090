"""Discovery sources, which find what runs where and calls what."""
