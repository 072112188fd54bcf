"""The supervisory logic, which learns the world from its sensors and messages alone."""
