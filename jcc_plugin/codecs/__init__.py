"""Real compression: codecs, the bytes that they make, and what they measure on a user's data.

May import only the basics.
"""
