"""The model of wear: its shape (learned, named or typed), the scatter about it, and the futures it gives."""
