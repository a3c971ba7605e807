"""The cube format: its schema, and reading and writing it."""
