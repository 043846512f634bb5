"""What a fitted model has learned, and why its estimate differs between two cohorts."""
