"""File readers and result writers, one format a module."""
