"""What is computed from models and state, and kept current."""
