"""Running the points of a plan, on any number of workers, and keeping what they measure."""
