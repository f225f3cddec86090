"""A model's analysis as files: one HTML document that needs nothing else, or its drawings and tables."""
