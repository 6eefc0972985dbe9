"""What the block of each encoding does to the system's amplitudes, with no ancilla in sight.

The emulator and the checks of inputs use these actions. No circuit is built from them.
"""
