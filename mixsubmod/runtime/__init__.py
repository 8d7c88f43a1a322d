"""What every method runs under: the clock, the monitor and the compiler."""
