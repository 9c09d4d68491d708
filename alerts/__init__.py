"""Alert rules, life cycle, deliveries and the queue."""
