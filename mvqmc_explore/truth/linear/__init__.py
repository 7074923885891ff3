"""Linear models, whose law or whose moments are known without a grid."""
