"""Where release 0.1.0 offered the estimators. They live in `rtmonitor.papers`."""
