"""Fast transforms: the convolution behind `diff`, and values to coefficients and back."""
