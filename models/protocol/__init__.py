"""What is sent: each system's code, CAN frames, radio messages and the safety code."""
