"""Every assessment method on the same simulated data: the bias and error of each."""
