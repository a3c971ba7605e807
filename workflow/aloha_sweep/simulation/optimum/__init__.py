"""The best mu and q0 of a link, found by simulation."""
