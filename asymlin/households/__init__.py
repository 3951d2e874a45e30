"""The statistics of households: who holds the `wealth`, and whose `welfare` is higher."""
