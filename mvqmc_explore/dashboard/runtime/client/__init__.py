"""What runs in the browser before a served page is built."""
