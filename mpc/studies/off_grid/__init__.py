"""What the controllers of the off-grid plants share."""
