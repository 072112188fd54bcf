"""Long seeded campaigns: error-rate sweeps, fault injection and the hazard search."""
