"""One module per method: encodings and angles in, gates out."""
