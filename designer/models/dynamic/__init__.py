"""The `dynamic` kind: reliability from how a closed loop behaves after each sequence of failures."""
