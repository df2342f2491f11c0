"""Read logger files and small tables as people really have them."""
