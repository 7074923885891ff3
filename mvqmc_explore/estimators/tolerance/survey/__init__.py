"""What a few small runs and the formulas show about a model, before any estimate is made."""
