"""CAN 2.0A: frames, their bits on the wire, and the messages that they carry."""
