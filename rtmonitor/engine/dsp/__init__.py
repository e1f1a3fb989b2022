"""Sample-by-sample stages: resampling, conditioning, à trous banks, signal quality."""
