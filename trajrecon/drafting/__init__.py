"""Help in writing a mission: what a file of data holds, and what a mission was understood to say."""
