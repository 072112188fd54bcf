"""The radio block centre (RBC), which gives each train its movement authority."""
