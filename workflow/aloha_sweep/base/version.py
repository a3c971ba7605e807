"""The version of the package, where any module can import it."""

VERSION = "0.4.0"
