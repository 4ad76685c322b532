"""Model checks. Each tests one assumption on the data, and one that fails names a better model if it can."""
