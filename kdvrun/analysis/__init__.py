"""Questions asked of schemes and of data: orders, symmetries and solitons."""
