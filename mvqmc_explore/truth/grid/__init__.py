"""The Fokker–Planck equation on a grid: where to lay it, and two ways to solve on it."""
