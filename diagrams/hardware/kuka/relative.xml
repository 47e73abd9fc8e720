<!-- The virtual cell's file for RSI's relative mode.
     After a late answer the corrections become 0. With HOLDON="1" the robot would move on. -->
<ROOT>
  <CONFIG>
    <IP_NUMBER>127.0.0.1</IP_NUMBER>
    <PORT>47011</PORT>
    <SENTYPE>hybridsim</SENTYPE>
    <ONLYSEND>FALSE</ONLYSEND>
  </CONFIG>
  <SEND>
    <ELEMENTS>
      <ELEMENT TAG="DEF_RIst" TYPE="DOUBLE" INDX="INTERNAL"/>
      <ELEMENT TAG="DEF_RSol" TYPE="DOUBLE" INDX="INTERNAL"/>
      <ELEMENT TAG="DEF_AIPos" TYPE="DOUBLE" INDX="INTERNAL"/>
      <ELEMENT TAG="DEF_Delay" TYPE="LONG" INDX="INTERNAL"/>
    </ELEMENTS>
  </SEND>
  <RECEIVE>
    <ELEMENTS>
      <ELEMENT TAG="RKorr.X" TYPE="DOUBLE" INDX="1" HOLDON="0"/>
      <ELEMENT TAG="RKorr.Y" TYPE="DOUBLE" INDX="2" HOLDON="0"/>
      <ELEMENT TAG="RKorr.Z" TYPE="DOUBLE" INDX="3" HOLDON="0"/>
      <ELEMENT TAG="RKorr.A" TYPE="DOUBLE" INDX="4" HOLDON="0"/>
      <ELEMENT TAG="RKorr.B" TYPE="DOUBLE" INDX="5" HOLDON="0"/>
      <ELEMENT TAG="RKorr.C" TYPE="DOUBLE" INDX="6" HOLDON="0"/>
      <ELEMENT TAG="Stop" TYPE="BOOL" INDX="7" HOLDON="1"/>
    </ELEMENTS>
  </RECEIVE>
</ROOT>
