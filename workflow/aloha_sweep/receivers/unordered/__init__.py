"""Compiled searches for the paper's unordered formula."""
