"""Scripts that measure speed and accuracy. This file keeps an installed `benchmarks` from hiding them."""
