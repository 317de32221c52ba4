"""What the instrument adds to a curve: baseline, moisture, and errors of temperature."""
