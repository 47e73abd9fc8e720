<?xml version="1.0"?>
<!--
  A six-joint industrial arm of 1.1 t with a reach of 2.9 m, about the size of a KUKA KR 240.
  Every figure is assumed; none is a maker's data. At zero the arm points along x, and z points
  out of the flange. Rotor inertias and the tool belong in the diagram.
-->
<robot name="ground_arm">
  <link name="base">
    <inertial>
      <origin xyz="0 0 0.2"/>
      <mass value="230"/>
      <inertia ixx="13" iyy="13" izz="15" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.15"/>
      <geometry><cylinder radius="0.4" length="0.3"/></geometry>
    </visual>
  </link>

  <joint name="a1" type="revolute">
    <parent link="base"/>
    <child link="column"/>
    <origin xyz="0 0 0.3"/>
    <axis xyz="0 0 -1"/>
    <limit lower="-3.2" upper="3.2" effort="7500" velocity="1.8"/>
  </joint>
  <link name="column">
    <inertial>
      <origin xyz="0.05 0 0.25"/>
      <mass value="360"/>
      <inertia ixx="22" iyy="28" izz="30" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.15"/>
      <geometry><cylinder radius="0.33" length="0.3"/></geometry>
    </visual>
    <visual>
      <origin xyz="0.35 0 0.35" rpy="0 1.5708 1.5708"/>
      <geometry><cylinder radius="0.24" length="0.44"/></geometry>
    </visual>
  </link>

  <joint name="a2" type="revolute">
    <parent link="column"/>
    <child link="upper_arm"/>
    <origin xyz="0.35 0 0.35"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.45" upper="0.1" effort="12000" velocity="1.6"/>
  </joint>
  <link name="upper_arm">
    <inertial>
      <origin xyz="0.55 0.15 0"/>
      <mass value="250"/>
      <inertia ixx="7" iyy="70" izz="70" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0.675 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.15" length="1.35"/></geometry>
    </visual>
  </link>

  <joint name="a3" type="revolute">
    <parent link="upper_arm"/>
    <child link="forearm"/>
    <origin xyz="1.35 0 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.1" upper="2.9" effort="7500" velocity="1.7"/>
  </joint>
  <link name="forearm">
    <inertial>
      <origin xyz="0.2 0 0"/>
      <mass value="190"/>
      <inertia ixx="4" iyy="22" izz="22" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0" rpy="0 1.5708 1.5708"/>
      <geometry><cylinder radius="0.19" length="0.38"/></geometry>
    </visual>
    <visual>
      <origin xyz="0.275 0 0.1" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.12" length="1.05"/></geometry>
    </visual>
  </link>

  <joint name="a4" type="revolute">
    <parent link="forearm"/>
    <child link="wrist_housing"/>
    <origin xyz="0.8 0 0.1"/>
    <axis xyz="-1 0 0"/>
    <limit lower="-6.1" upper="6.1" effort="2300" velocity="2.9"/>
  </joint>
  <link name="wrist_housing">
    <inertial>
      <origin xyz="0.2 0 0"/>
      <mass value="48"/>
      <inertia ixx="0.25" iyy="1.6" izz="1.6" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0.2 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.1" length="0.4"/></geometry>
    </visual>
  </link>

  <joint name="a5" type="revolute">
    <parent link="wrist_housing"/>
    <child link="wrist"/>
    <origin xyz="0.4 0 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.15" upper="2.15" effort="2300" velocity="2.2"/>
  </joint>
  <link name="wrist">
    <inertial>
      <origin xyz="0.06 0 0"/>
      <mass value="24"/>
      <inertia ixx="0.2" iyy="0.35" izz="0.35" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0" rpy="0 1.5708 1.5708"/>
      <geometry><cylinder radius="0.11" length="0.22"/></geometry>
    </visual>
    <visual>
      <origin xyz="0.085 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.08" length="0.17"/></geometry>
    </visual>
  </link>

  <joint name="a6" type="revolute">
    <parent link="wrist"/>
    <child link="hand"/>
    <origin xyz="0.17 0 0"/>
    <axis xyz="-1 0 0"/>
    <limit lower="-6.1" upper="6.1" effort="1500" velocity="3.5"/>
  </joint>
  <link name="hand">
    <inertial>
      <origin xyz="0.04 0 0"/>
      <mass value="12"/>
      <inertia ixx="0.05" iyy="0.04" izz="0.04" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0.035 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.09" length="0.07"/></geometry>
    </visual>
  </link>

  <joint name="flange_mount" type="fixed">
    <parent link="hand"/>
    <child link="flange"/>
    <origin xyz="0.07 0 0" rpy="0 1.5707963267948966 0"/>
  </joint>
  <link name="flange"/>
</robot>
