"""What a method returns, and its files."""
