"""What differs between operating systems, and between versions of libraries."""
