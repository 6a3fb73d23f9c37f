"""Result and ensemble files: what they hold, reading and writing them, checksums and locks."""
