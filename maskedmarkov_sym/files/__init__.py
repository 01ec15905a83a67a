"""What all readers and writers share: streams, fields, numerals and safe output."""
