"""Opens and writes files, one format a module."""
