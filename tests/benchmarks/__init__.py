"""Speed and memory targets, as ratios measured side by side. Run them with `make bench`."""
