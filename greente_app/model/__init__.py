"""The plain values that the stages pass on."""
