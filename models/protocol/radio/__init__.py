"""The radio block centre's messages, and the safe link that carries them to a train."""
