"""Bihlo, Coiteux-Roy and Winternitz, J. Phys. A 48 (2015) 055201: its values beside ours."""
