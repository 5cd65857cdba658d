"""From the loads on links to a traffic matrix that would explain them."""
