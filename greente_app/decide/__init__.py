"""The period, the orders and the guard, to a `Decision`. All of it is pure."""
