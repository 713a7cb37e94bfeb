"""Evidence of Absence: bounds on deaths, a permit's triggers, and its projection. It reads no files."""
