"""The public operations, one a module."""
