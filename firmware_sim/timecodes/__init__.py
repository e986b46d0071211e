"""Time sources as the bytes and pulses that they really send: written, and read back."""
