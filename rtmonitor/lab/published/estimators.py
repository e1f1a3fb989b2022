"""The estimators of `rtmonitor.papers.estimators`, under their first import path."""

from rtmonitor.papers.estimators import Anfis, Discriminants, Pnn

__all__ = ["Anfis", "Discriminants", "Pnn"]
