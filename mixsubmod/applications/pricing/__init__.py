"""From a sales history to a demand model, and from that to prices with start-up costs."""
