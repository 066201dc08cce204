"""The error budget: the true error of the estimate, source by source (TRAM 5.2)."""
