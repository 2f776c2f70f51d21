"""Join a night's samples from all files into passes."""
