"""The averaged damage rates: solve for the steady response at frozen damage, and apply the laws."""
