"""Plans which line cards and chassis of a backbone may sleep."""
