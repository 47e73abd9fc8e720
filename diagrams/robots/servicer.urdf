<?xml version="1.0"?>
<!--
  A small servicer with a six-joint arm of 3 m. Every figure is assumed; none is flight data. The
  origin of `craft` is its centre of mass. At zero the arm points along z, as does its `flange`.
-->
<robot name="servicer">
  <link name="craft">
    <inertial><mass value="1500"/><inertia ixx="1500" iyy="1500" izz="1200" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="shoulder_roll" type="revolute">
    <parent link="craft"/><child link="shoulder"/><origin xyz="0 0 1"/><axis xyz="0 0 1"/>
    <limit lower="-3" upper="3" effort="300" velocity="0.2"/>
  </joint>
  <link name="shoulder">
    <inertial><origin xyz="0 0 0.1"/><mass value="12"/><inertia ixx="0.1" iyy="0.1" izz="0.1" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual>
      <origin xyz="0 0 0.1"/>
      <geometry><cylinder radius="0.09" length="0.2"/></geometry>
    </visual>
  </link>
  <joint name="shoulder_pitch" type="revolute">
    <parent link="shoulder"/><child link="upper_arm"/><origin xyz="0 0 0.2"/><axis xyz="0 1 0"/>
    <limit lower="-3" upper="3" effort="300" velocity="0.2"/>
  </joint>
  <link name="upper_arm">
    <inertial><origin xyz="0 0 0.65"/><mass value="25"/><inertia ixx="4" iyy="4" izz="0.1" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual>
      <origin xyz="0 0 0.65"/>
      <geometry><cylinder radius="0.06" length="1.3"/></geometry>
    </visual>
  </link>
  <joint name="elbow_pitch" type="revolute">
    <parent link="upper_arm"/><child link="forearm"/><origin xyz="0 0 1.3"/><axis xyz="0 1 0"/>
    <limit lower="-3" upper="3" effort="300" velocity="0.2"/>
  </joint>
  <link name="forearm">
    <inertial><origin xyz="0 0 0.6"/><mass value="20"/><inertia ixx="3" iyy="3" izz="0.1" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual>
      <origin xyz="0 0 0.6"/>
      <geometry><cylinder radius="0.055" length="1.2"/></geometry>
    </visual>
  </link>
  <joint name="forearm_roll" type="revolute">
    <parent link="forearm"/><child link="wrist"/><origin xyz="0 0 1.2"/><axis xyz="0 0 1"/>
    <limit lower="-3" upper="3" effort="300" velocity="0.2"/>
  </joint>
  <link name="wrist">
    <inertial><origin xyz="0 0 0.05"/><mass value="8"/><inertia ixx="0.05" iyy="0.05" izz="0.05" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual>
      <origin xyz="0 0 0.05"/>
      <geometry><cylinder radius="0.06" length="0.1"/></geometry>
    </visual>
  </link>
  <joint name="wrist_pitch" type="revolute">
    <parent link="wrist"/><child link="hand"/><origin xyz="0 0 0.1"/><axis xyz="0 1 0"/>
    <limit lower="-3" upper="3" effort="300" velocity="0.2"/>
  </joint>
  <link name="hand">
    <inertial><origin xyz="0 0 0.1"/><mass value="8"/><inertia ixx="0.05" iyy="0.05" izz="0.05" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual>
      <origin xyz="0 0 0.1"/>
      <geometry><cylinder radius="0.05" length="0.2"/></geometry>
    </visual>
  </link>
  <joint name="wrist_roll" type="revolute">
    <parent link="hand"/><child link="flange"/><origin xyz="0 0 0.2"/><axis xyz="0 0 1"/>
    <limit lower="-3" upper="3" effort="300" velocity="0.2"/>
  </joint>
  <link name="flange">
    <inertial><mass value="4"/><inertia ixx="0.02" iyy="0.02" izz="0.02" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual>
      <origin xyz="0 0 0.025"/>
      <geometry><cylinder radius="0.05" length="0.05"/></geometry>
    </visual>
  </link>
</robot>
