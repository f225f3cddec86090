"""What to improve."""
