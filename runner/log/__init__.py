"""Writes and reads the HDF5 files of runs, and the results that they hold."""
