"""The dashboard and the HTTP API. They reach the instruments through the store alone."""
