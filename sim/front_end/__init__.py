"""From a recording's numbers to the receiver's samples: channel, sensor, level and rate."""
