"""Lists what users can rely on, as lines of text. tests/compatibility keeps the record of them.

A line names things as a user reaches them, so moving or renaming what is private changes none.
"""
