"""A hump yard's sorting programme, as a spreadsheet saves it."""
