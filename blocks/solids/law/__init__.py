"""The law of contact between two cores, as one routine. docs/solid-contact.md has its equations.

Everything is expressed in the frame of the other solid, in which only the body moves.
"""
