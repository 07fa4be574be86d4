"""The subjects of benchmark.py, a file each, and what they share."""
