"""What a quantity is: its variables, its family, its default figure and its fingerprint."""
