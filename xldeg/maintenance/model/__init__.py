"""The fleet's model of wear, and the futures that it gives each unit."""
