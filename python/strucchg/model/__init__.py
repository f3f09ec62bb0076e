"""The model language, and its translation into tapes."""
