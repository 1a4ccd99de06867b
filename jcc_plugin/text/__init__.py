"""Text for people: progress, quantities and tables.

May import only the basics.
"""
