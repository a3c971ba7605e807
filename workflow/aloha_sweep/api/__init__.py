"""What the public functions share: checking and broadcasting arguments, and the result types."""
