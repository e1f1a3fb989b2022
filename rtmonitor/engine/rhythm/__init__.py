"""Rhythm measures: VF, AF and ST."""
