"""Fields that visitors type into, and how numbers are read from them."""
