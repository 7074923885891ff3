"""The widgets that change the state of a visitor."""
