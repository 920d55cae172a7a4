"""Random numbers on trial: statistical tests, their grades, the verdict, and the plots."""
