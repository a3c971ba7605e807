"""What a run must compute, what that costs, and how it is cut into tiles."""
