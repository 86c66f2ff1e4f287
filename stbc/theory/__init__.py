"""What can be known without simulating: error rates, PAPR, distances and outage."""
