"""What every result shares: its base class, figures, JSON header, notices and writing of files."""
