"""What leaves the program: files, archives and aligned text."""
