"""Circuits as data, and their translation to and from PennyLane operations."""
