"""From what a method claims to a status: judge, verify, and recover if rounding has spoilt the proof."""
