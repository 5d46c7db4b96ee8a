"""SAFE: fishing mortality from availability, against reference points."""
