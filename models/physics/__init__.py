"""The simulated world: rails, interference, trains, drivers, radio, wagons and sensors."""
