"""What kernels share: the compiler, the clock and binary search."""
