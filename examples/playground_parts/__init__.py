"""The parts of the playground that are plain Python. Every window shares these modules."""
