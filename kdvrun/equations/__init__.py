"""What is solved: the equation, its terms and its symmetry group."""
