"""True values: closed forms and the Fokker–Planck equation."""
