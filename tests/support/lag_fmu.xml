<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="3.0" modelName="lag" instantiationToken="{lag}">
  <CoSimulation modelIdentifier="lag"/>
  <UnitDefinitions>
    <Unit name="deg"><BaseUnit rad="1" factor="0.017453292519943295"/></Unit>
    <Unit name="ms"/>
  </UnitDefinitions>
  <ModelVariables>
    <Float64 name="time" valueReference="0" causality="independent"/>
    <Float64 name="u" valueReference="1" causality="input" start="0 0"><Dimension start="2"/></Float64>
    <Float64 name="x" valueReference="2" causality="output" initial="exact" start="0 0"><Dimension start="2"/></Float64>
    <Float64 name="tau" valueReference="3" causality="parameter" unit="ms" min="1" start="100"/>
    <Float64 name="table" valueReference="4" causality="parameter" start="0 0 0 0 0 0">
      <Dimension start="2"/><Dimension start="3"/>
    </Float64>
    <Float64 name="bus.table" valueReference="5" causality="output">
      <Dimension start="2"/><Dimension start="3"/>
    </Float64>
    <Float64 name="Right Angle" valueReference="6" causality="output" unit="deg"/>
    <Float64 name="echo" valueReference="7" causality="output"/>
    <Int8 name="gear" valueReference="8" causality="input" start="0"/>
    <Int32 name="steps" valueReference="9" causality="output"/>
    <Int32 name="last_step" valueReference="10" causality="parameter" start="1000000"/>
    <Boolean name="strict" valueReference="11" causality="parameter" start="true"/>
    <Boolean name="odd" valueReference="12" causality="output"/>
    <String name="ending" valueReference="13" causality="parameter"><Start value="ask"/></String>
    <Float64 name="clock.now(s)" valueReference="14"/>
  </ModelVariables>
  <ModelStructure>
    <Output valueReference="2" dependencies=""/>
    <Output valueReference="5" dependencies=""/>
    <Output valueReference="6" dependencies=""/>
    <Output valueReference="7" dependencies="8"/>
    <Output valueReference="9" dependencies=""/>
    <Output valueReference="12" dependencies=""/>
    <InitialUnknown valueReference="5"/>
    <InitialUnknown valueReference="6"/>
    <InitialUnknown valueReference="7"/>
    <InitialUnknown valueReference="9"/>
    <InitialUnknown valueReference="12"/>
  </ModelStructure>
</fmiModelDescription>
