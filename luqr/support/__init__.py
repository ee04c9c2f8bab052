"""What every room needs: errors, the cache, the memory guard, display and export, and what a file can hold."""
