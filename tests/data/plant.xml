<?xml version="1.0"?>
<opsa-mef>
  <define-fault-tree name="plant">
    <define-gate name="top">
      <or>
        <gate name="pumps"/>
        <gate name="valves"/>
        <gate name="plant.supply.lost"/>
      </or>
    </define-gate>
    <define-gate name="pumps">
      <atleast min="2"><event name="p1"/><event name="p2"/><event name="p3"/></atleast>
    </define-gate>
    <define-gate name="valves"><and><house-event name="in-use"/><gate name="odd"/></and></define-gate>
    <define-gate name="odd"><xor><basic-event name="v"/><basic-event name="w"/></xor></define-gate>
    <define-component name="supply" role="private">
      <define-gate name="lost"><and><basic-event name="v"/><not><basic-event name="w"/></not></and></define-gate>
      <define-basic-event name="v">
        <GLM><float value="0.01"/><parameter name="rate"/><float value="0.1"/><system-mission-time/></GLM>
      </define-basic-event>
    </define-component>
  </define-fault-tree>
  <define-CCF-group name="pump-group" model="MGL">
    <members><basic-event name="p1"/><basic-event name="p2"/><basic-event name="p3"/></members>
    <distribution><exponential><parameter name="rate"/><system-mission-time/></exponential></distribution>
    <factors><factor level="2"><float value="0.1"/></factor><factor level="3"><float value="0.3"/></factor></factors>
  </define-CCF-group>
  <model-data>
    <define-house-event name="in-use"><constant value="true"/></define-house-event>
    <define-parameter name="rate"><mul><int value="2"/><uniform-deviate><float value="1e-4"/><float value="2e-4"/></uniform-deviate></mul></define-parameter>
    <define-basic-event name="v">
      <Weibull><float value="5000"/><float value="1.5"/><float value="10"/><system-mission-time/></Weibull>
    </define-basic-event>
    <define-basic-event name="w">
      <periodic-test><parameter name="rate"/><float value="40"/><float value="15"/><system-mission-time/></periodic-test>
    </define-basic-event>
  </model-data>
</opsa-mef>
