"""Recent losses and anomalies against what the earlier evidence predicted."""
