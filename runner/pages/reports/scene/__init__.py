"""The parts of a playback: its frames, its bodies, and its pictures for print."""
