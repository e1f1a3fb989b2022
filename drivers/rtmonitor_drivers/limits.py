"""What the engine can analyse. Sources and readers refuse or select by the same numbers."""

MAX_LEADS = 2
MIN_HZ = 100  # below this, the QRS band aliases
MAX_HZ = 10_000
