"""Pure functions between routes and flow tables."""
