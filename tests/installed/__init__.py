"""Checks of an installed package, which .ci/installed runs in environments of their own."""
