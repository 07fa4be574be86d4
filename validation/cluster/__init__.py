"""The parts of scaling.py. They keep to Python 3.8 and its standard library, which is what clusters have."""
