<?xml version="1.0" encoding="ISO-8859-1"?>
<pnml>
  <net id="queue" type="P/T net">
    <token id="Default" enabled="true"/>
    <definition id="mu" name="mu" expression="2.0" defType="real" type="text"/>
    <place id="P0">
      <name><value>waiting jobs</value></name>
      <initialMarking><value>Default,0</value></initialMarking>
      <capacity><value>3</value></capacity>
    </place>
    <transition id="arrive"><rate><value>1.5</value></rate><timed><value>true</value></timed></transition>
    <transition id="serve">
      <rate><value>9</value></rate><timed><value>true</value></timed>
      <infiniteServer><value>true</value></infiniteServer>
      <toolspecific tool="PIPE" version="2.5" rateDefinition="mu"/>
    </transition>
    <transition id="idle"><rate><value>1 + #(P0)</value></rate><timed><value>true</value></timed></transition>
    <arc id="a" source="arrive" target="P0"><inscription><value>Default,1</value></inscription><type value="normal"/></arc>
    <arc id="b" source="P0" target="serve"><inscription><value>1</value></inscription></arc>
    <arc id="c" source="P0" target="idle"><inscription><value>Default,2</value></inscription><type value="inhibitor"/></arc>
  </net>
</pnml>
