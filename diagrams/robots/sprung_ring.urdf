<?xml version="1.0"?>
<!--
  A craft that carries a docking ring on a stroke along z, two slides and a gimbal. Every figure is
  assumed, and the mechanism is that of no standard. The springs and the craft's own mass belong in
  the diagram. The origin of `craft` is where the middle of the ring's face rests.
-->
<robot name="sprung_ring">
  <link name="craft">
    <inertial><origin xyz="0 0 -3"/><mass value="10000"/><inertia ixx="30000" iyy="30000" izz="15000" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="stroke" type="prismatic">
    <parent link="craft"/><child link="piston"/><axis xyz="0 0 1"/>
    <limit lower="-0.4" upper="0.2" effort="0" velocity="0"/>
  </joint>
  <link name="piston"/>
  <joint name="slide_x" type="prismatic">
    <parent link="piston"/><child link="carriage"/><axis xyz="1 0 0"/>
    <limit lower="-0.3" upper="0.3" effort="0" velocity="0"/>
  </joint>
  <link name="carriage"/>
  <joint name="slide_y" type="prismatic">
    <parent link="carriage"/><child link="table"/><axis xyz="0 1 0"/>
    <limit lower="-0.3" upper="0.3" effort="0" velocity="0"/>
  </joint>
  <link name="table"/>
  <joint name="tilt_x" type="revolute">
    <parent link="table"/><child link="outer_gimbal"/><axis xyz="1 0 0"/>
    <limit lower="-0.3" upper="0.3" effort="0" velocity="0"/>
  </joint>
  <link name="outer_gimbal"/>
  <joint name="tilt_y" type="revolute">
    <parent link="outer_gimbal"/><child link="inner_gimbal"/><axis xyz="0 1 0"/>
    <limit lower="-0.3" upper="0.3" effort="0" velocity="0"/>
  </joint>
  <link name="inner_gimbal"/>
  <joint name="roll" type="revolute">
    <parent link="inner_gimbal"/><child link="ring"/><axis xyz="0 0 1"/>
    <limit lower="-0.3" upper="0.3" effort="0" velocity="0"/>
  </joint>
  <link name="ring">
    <inertial><mass value="200"/><inertia ixx="35" iyy="35" izz="60" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
</robot>
