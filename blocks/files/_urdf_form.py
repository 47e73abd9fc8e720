"""Whether a file is plain URDF, and how to get that from a file that is not."""

from collections.abc import Iterator

from ..fields import File
from .xml_elements import XmlElement, read_xml

# Under each element that is read, the children that are. The rest may hold anything.
_READ = {
    "robot": ("link", "joint"),
    "link": ("inertial",),
    "inertial": ("origin", "mass", "inertia"),
    "joint": ("origin", "parent", "child", "axis", "limit", "dynamics", "mimic"),
}
_THEN_INSPECT = ", and check its masses and limits with `hybridsim inspect`"
_OTHER_FORMATS = {
    "sdf": (
        "an SDF file, for Gazebo",
        "use the URDF or xacro file that it was made from, or convert it with `sdf2urdf` of "
        "the ROS package `sdformat_tools`" + _THEN_INSPECT,
    ),
    "mujoco": (
        "an MJCF file, for MuJoCo",
        "use the URDF file that it was made from, or convert it with the Python package "
        "`mjcf-urdf-simple-converter`" + _THEN_INSPECT,
    ),
}
_OTHER_FORMATS |= {"gazebo": _OTHER_FORMATS["sdf"], "mujocoinclude": _OTHER_FORMATS["mujoco"]}


def robot_element(file: File) -> XmlElement:
    """The <robot> of a URDF file. Another format is refused, and so is a macro that matters."""
    robot = read_xml(file)[0]
    if robot.tag != "robot":
        cause = f"a URDF file starts with <robot>, not <{robot.tag}>"
        if robot.tag not in _OTHER_FORMATS:
            raise robot.error(cause)
        kind, remedy = _OTHER_FORMATS[robot.tag]
        raise robot.error(f"this is {kind}: {cause}", remedy)
    for element in _elements_read(robot):
        if macro := _macro(element):
            path = f'"{file.name}"' if " " in file.name else file.name
            raise element.error(
                f"`{macro}` is a xacro macro, and this file must be plain URDF",
                f"expand it first: `pip install xacrodoc`, then `xacrodoc {path} -o expanded.urdf`"
                ". That needs no ROS. Add `-d FOLDER` if it uses packages from another folder. "
                "A file whose name ends in `.xacro` is expanded for you, with `--allow-host`",
            )
    return robot


def has_macro(robot: XmlElement) -> bool:
    return any(map(_macro, _elements_read(robot)))


def repeated_elements(robot: XmlElement) -> Iterator[str]:
    """A warning for each element that is skipped because one before it says otherwise."""
    for element in _elements_read(robot):
        for tag in _READ.get(element.tag, ()):
            found = element.all(tag)
            for later in found[1:]:
                if later.content() != found[0].content():
                    yield (
                        f"{element.owner}: the <{tag}> on line {later.at[1]} is skipped, "
                        f"because the one on line {found[0].at[1]} comes first"
                    )


def _elements_read(parent: XmlElement) -> Iterator[XmlElement]:
    """The elements below this one that are read, or that a macro could turn into such."""
    for child in parent.children if parent.tag in _READ else ():
        if child.tag in _READ[parent.tag] or child.tag.startswith("xacro:"):
            yield child
            yield from _elements_read(child)


def _macro(element: XmlElement) -> str | None:
    if element.tag.startswith("xacro:"):
        return element.tag
    return next(
        (text for text in element.attributes.values() if "${" in text or "$(" in text), None
    )
