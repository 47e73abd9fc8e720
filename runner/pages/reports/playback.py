def playback_section(run, diagram):
    return []
