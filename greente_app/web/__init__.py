"""What people and programs see of the controller: REST API, metrics, dashboard and reports."""
