"""A record has a sorted line for each promise. Lines may be added, and are never removed."""

AT_MOST = " at most:"


def at_most(subject, names):
    """A promise that holds as long as its list of names does not grow."""
    return " ".join([subject + AT_MOST, *sorted(map(str, names))])


def recorded(path):
    return set(path.read_text("utf-8").splitlines()) if path.exists() else set()


def broken(promised, present):
    """The promised lines that the present ones do not keep, in order."""
    limits = dict(line.split(AT_MOST) for line in present if AT_MOST in line)

    def is_kept(line):
        subject, is_limit, names = line.partition(AT_MOST)
        if is_limit:
            return subject in limits and set(limits[subject].split()) <= set(names.split())
        return line in present or line.replace(", required", ", optional") in present

    return sorted(line for line in promised if not is_kept(line))


def add(path, present):
    """Record the new lines. A broken promise stays, and is printed."""
    promised = recorded(path)
    path.write_text("\n".join(sorted(promised | present)) + "\n", "utf-8")
    print(f"{path.name}: {len(present - promised)} lines added")
    for line in broken(promised, present):
        print("broken:", line)
