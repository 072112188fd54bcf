"""The way from a wayside transmitter to the samples: rails, coils and interference."""
