"""The accuracy campaign: random stacks, and a per-point integrator that shares nothing with the product."""
