"""What the cone data tell of f without a solve."""
