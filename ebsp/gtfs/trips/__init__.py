"""From calls at stops to trips with a true length and true times."""
