<MS2SSN_Alert_Not xmlns="urn:eu.emsa.ssn">
  <Header Version="1.6" MSRefId="containers-{{status}}" SentAt="{{now}}" Sender="NCADEBON1" To="SSN"/>
  <Body>
    <OriginatorDetails From="NCADEBON1"/>
    <Notification>
      <Incident Type="LostFoundContainers" Description="{{description}}" IncidentID="DE-4" Status="{{status}}"/>
      <Distribution><Recipient Country="ES"/></Distribution>
    </Notification>
  </Body>
</MS2SSN_Alert_Not>
