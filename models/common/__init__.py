"""Small tools that know nothing of railways."""
