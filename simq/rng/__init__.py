"""Testing random numbers: statistical tests, their grades, the verdict, and the plots."""
