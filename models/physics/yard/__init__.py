"""A marshalling hump as it truly is: rolling wagons, retarders, points and wheel sensors."""
