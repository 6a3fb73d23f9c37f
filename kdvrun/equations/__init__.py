"""What is solved: the equation, its terms and symmetry group, a wave's scales, and a channel."""
