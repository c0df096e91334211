"""What an export changes in a feed, and the copy that holds it."""
