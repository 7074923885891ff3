"""How fast a variance or an error falls as particles or steps are added."""
