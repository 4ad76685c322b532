"""From futures to remaining life, due dates and replacements."""
