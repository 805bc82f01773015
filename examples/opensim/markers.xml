<?xml version="1.0" encoding="UTF-8" ?>
<OpenSimDocument Version="40000">
  <!-- gravicap's markers are joint centres, and each of these bodies has its origin at that joint. -->
  <MarkerSet name="gravicap">
    <objects>
      <Marker name="right_hip"><socket_parent_frame>/bodyset/femur_r</socket_parent_frame><location>0 0 0</location></Marker>
      <Marker name="right_knee"><socket_parent_frame>/bodyset/tibia_r</socket_parent_frame><location>0 0 0</location></Marker>
      <Marker name="right_ankle"><socket_parent_frame>/bodyset/talus_r</socket_parent_frame><location>0 0 0</location></Marker>
      <Marker name="right_heel"><socket_parent_frame>/bodyset/calcn_r</socket_parent_frame><location>0 0 0</location></Marker>
      <Marker name="right_toe"><socket_parent_frame>/bodyset/toes_r</socket_parent_frame><location>0.05 0 0</location></Marker>
      <Marker name="right_shoulder"><socket_parent_frame>/bodyset/humerus_r</socket_parent_frame><location>0 0 0</location></Marker>
      <Marker name="right_elbow"><socket_parent_frame>/bodyset/ulna_r</socket_parent_frame><location>0 0 0</location></Marker>
      <Marker name="right_wrist"><socket_parent_frame>/bodyset/hand_r</socket_parent_frame><location>0 0 0</location></Marker>
      <Marker name="left_hip"><socket_parent_frame>/bodyset/femur_l</socket_parent_frame><location>0 0 0</location></Marker>
      <Marker name="left_knee"><socket_parent_frame>/bodyset/tibia_l</socket_parent_frame><location>0 0 0</location></Marker>
      <Marker name="left_ankle"><socket_parent_frame>/bodyset/talus_l</socket_parent_frame><location>0 0 0</location></Marker>
      <Marker name="left_heel"><socket_parent_frame>/bodyset/calcn_l</socket_parent_frame><location>0 0 0</location></Marker>
      <Marker name="left_toe"><socket_parent_frame>/bodyset/toes_l</socket_parent_frame><location>0.05 0 0</location></Marker>
      <Marker name="left_shoulder"><socket_parent_frame>/bodyset/humerus_l</socket_parent_frame><location>0 0 0</location></Marker>
      <Marker name="left_elbow"><socket_parent_frame>/bodyset/ulna_l</socket_parent_frame><location>0 0 0</location></Marker>
      <Marker name="left_wrist"><socket_parent_frame>/bodyset/hand_l</socket_parent_frame><location>0 0 0</location></Marker>
    </objects>
  </MarkerSet>
</OpenSimDocument>
