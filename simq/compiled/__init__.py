"""What kernels share: the compiler, the heap and the clock."""
