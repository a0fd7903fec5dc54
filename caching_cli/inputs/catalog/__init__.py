"""A library as people have it: a table of files, and the folder that holds them."""
