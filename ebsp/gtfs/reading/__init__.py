"""From a zip or folder to the values in its tables, as people really save them."""
