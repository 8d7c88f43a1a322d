"""Read users' tables and arrays; write outputs atomically."""
