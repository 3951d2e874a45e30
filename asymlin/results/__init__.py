"""What every result shares: its base class, its notices, and how its files are written."""
