"""The plain values that every other part shares, and the figures that follow from them."""
