"""Links (serial, VISA) and one module per protocol."""
