"""What released versions stored and answered, and the tests that hold later ones to it."""
