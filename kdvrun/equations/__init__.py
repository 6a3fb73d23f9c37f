"""What is solved: the equation, its terms, symmetries and timeline, a wave's scales, a channel."""
