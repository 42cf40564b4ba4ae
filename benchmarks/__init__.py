"""Speed and memory measurements, for Linux. The Makefile's `speed` targets run them."""
