"""Tables: what they hold, and how they are written as LaTeX, Markdown and CSV."""
