"""Readers, a module to a format. `rtmonitor_replay.opening` chooses among them."""
