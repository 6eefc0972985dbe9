"""From the routes that a template lists to its circuit: fit, plan, solve, assemble and select."""
