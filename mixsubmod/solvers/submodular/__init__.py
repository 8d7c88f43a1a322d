"""The paper's methods: a minimiser over an oracle, the lift, and the grid."""
