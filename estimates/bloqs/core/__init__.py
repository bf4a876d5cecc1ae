"""What every bloq shares: wires, stages, sizes and costs."""
