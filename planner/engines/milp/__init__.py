"""The paper's mixed-integer model and its solver, which `ea_sth`, `exact`, `bound` and `auto` share."""
