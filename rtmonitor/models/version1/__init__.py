"""All that models of format version 1, from release 0.1.0, need in order to run."""
