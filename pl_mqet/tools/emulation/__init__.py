"""The emulator: a classical shortcut that applies each encoding's block, and holds no ancilla."""
