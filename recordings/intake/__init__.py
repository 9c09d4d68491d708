"""What devices send, by HTTP and by MQTT."""
