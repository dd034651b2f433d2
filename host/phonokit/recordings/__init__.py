"""Files, pulled logs and simulated wearers, as blocks of samples."""
