"""What keeps pages live: the server, the shared scheduler and plots that update in place."""
