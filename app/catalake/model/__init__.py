"""What a record is and how its values are read. No I/O."""
