"""The conventional hubs that the benchmark compares Fairway with. README.md describes them."""
