"""Laws of the radius, their fits and their bootstrap. Each works on y = log ‖x‖², which cannot overflow."""
