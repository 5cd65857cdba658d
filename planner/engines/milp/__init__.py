"""The paper's mixed-integer model, and the engines that solve it."""
