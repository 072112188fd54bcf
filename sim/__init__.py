"""Everything that runs: engines, controllers, closed loops, campaigns, files and reports."""
