"""The programs behind the make targets that measure and tune. They are not part of the package."""
