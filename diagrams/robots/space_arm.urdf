<?xml version="1.0"?>
<!--
  A seven-joint space manipulator of 1.5 t with two booms of 7.1 m, about the size of Canadarm2.
  Every figure is assumed; none is flight data. At zero the booms point along x, and z points out
  of the flange. Motors, joint springs and the payload belong in the diagram.
-->
<robot name="space_arm">
  <link name="base">
    <inertial>
      <origin xyz="0 0 0.6"/>
      <mass value="240"/>
      <inertia ixx="45" iyy="45" izz="12" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.6"/>
      <geometry><cylinder radius="0.22" length="1.2"/></geometry>
    </visual>
  </link>

  <joint name="shoulder_roll" type="revolute">
    <parent link="base"/>
    <child link="shoulder_housing"/>
    <origin xyz="0 0 1.2"/>
    <axis xyz="0 0 1"/>
    <limit lower="-4.7" upper="4.7" effort="2300" velocity="0.07"/>
  </joint>
  <link name="shoulder_housing">
    <inertial>
      <origin xyz="0.1 0 0.2"/>
      <mass value="105"/>
      <inertia ixx="10" iyy="10" izz="6" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.275"/>
      <geometry><cylinder radius="0.25" length="0.55"/></geometry>
    </visual>
  </link>

  <joint name="shoulder_yaw" type="revolute">
    <parent link="shoulder_housing"/>
    <child link="shoulder"/>
    <origin xyz="0.25 0 0.3"/>
    <axis xyz="1 0 0"/>
    <limit lower="-4.7" upper="4.7" effort="2300" velocity="0.07"/>
  </joint>
  <link name="shoulder">
    <inertial>
      <origin xyz="0.2 0 0.1"/>
      <mass value="105"/>
      <inertia ixx="6" iyy="10" izz="10" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0.3 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.25" length="0.6"/></geometry>
    </visual>
  </link>

  <joint name="shoulder_pitch" type="revolute">
    <parent link="shoulder"/>
    <child link="upper_boom"/>
    <origin xyz="0.35 0 0.25"/>
    <axis xyz="0 0 1"/>
    <limit lower="-4.7" upper="4.7" effort="2300" velocity="0.07"/>
  </joint>
  <link name="upper_boom">
    <inertial>
      <origin xyz="3.6 0 0.25"/>
      <mass value="310"/>
      <inertia ixx="16" iyy="2000" izz="2000" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.25"/>
      <geometry><cylinder radius="0.22" length="0.5"/></geometry>
    </visual>
    <visual>
      <origin xyz="3.55 0 0.25" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.18" length="7.1"/></geometry>
    </visual>
  </link>

  <joint name="elbow_pitch" type="revolute">
    <parent link="upper_boom"/>
    <child link="lower_boom"/>
    <origin xyz="7.1 0 0.5"/>
    <axis xyz="0 0 1"/>
    <limit lower="-4.7" upper="4.7" effort="2300" velocity="0.07"/>
  </joint>
  <link name="lower_boom">
    <inertial>
      <origin xyz="3.5 0 0.25"/>
      <mass value="285"/>
      <inertia ixx="12" iyy="1900" izz="1900" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.25"/>
      <geometry><cylinder radius="0.22" length="0.5"/></geometry>
    </visual>
    <visual>
      <origin xyz="3.55 0 0.25" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.18" length="7.1"/></geometry>
    </visual>
  </link>

  <joint name="wrist_pitch" type="revolute">
    <parent link="lower_boom"/>
    <child link="wrist_housing"/>
    <origin xyz="7.1 0 0.5"/>
    <axis xyz="0 0 1"/>
    <limit lower="-4.7" upper="4.7" effort="2300" velocity="0.07"/>
  </joint>
  <link name="wrist_housing">
    <inertial>
      <origin xyz="0.1 0 0.2"/>
      <mass value="105"/>
      <inertia ixx="10" iyy="10" izz="6" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.275"/>
      <geometry><cylinder radius="0.25" length="0.55"/></geometry>
    </visual>
  </link>

  <joint name="wrist_yaw" type="revolute">
    <parent link="wrist_housing"/>
    <child link="wrist"/>
    <origin xyz="0.25 0 0.3"/>
    <axis xyz="1 0 0"/>
    <limit lower="-4.7" upper="4.7" effort="2300" velocity="0.07"/>
  </joint>
  <link name="wrist">
    <inertial>
      <origin xyz="0.2 0 0.1"/>
      <mass value="105"/>
      <inertia ixx="6" iyy="10" izz="10" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0.3 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.25" length="0.6"/></geometry>
    </visual>
  </link>

  <joint name="wrist_roll" type="revolute">
    <parent link="wrist"/>
    <child link="effector"/>
    <origin xyz="0.35 0 0.25"/>
    <axis xyz="0 0 1"/>
    <limit lower="-4.7" upper="4.7" effort="2300" velocity="0.07"/>
  </joint>
  <link name="effector">
    <inertial>
      <origin xyz="0 0 0.6"/>
      <mass value="240"/>
      <inertia ixx="45" iyy="45" izz="12" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.6"/>
      <geometry><cylinder radius="0.22" length="1.2"/></geometry>
    </visual>
  </link>

  <joint name="flange_mount" type="fixed">
    <parent link="effector"/>
    <child link="flange"/>
    <origin xyz="0 0 1.2"/>
  </joint>
  <link name="flange"/>
</robot>
