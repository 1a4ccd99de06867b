"""Cache policies, and replays that predict a period from its requests.

May import `model`.
"""
