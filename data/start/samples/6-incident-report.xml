<?xml version="1.0" encoding="UTF-8"?>
<MS2SSN_Alert_Not xmlns="urn:eu.emsa.ssn">
  <Header Version="1.6" MSRefId="sample-6" SentAt="{now}" Sender="NCADEBON1" To="SSN"/>
  <Body>
    <OriginatorDetails From="PORDEHAM01"/>
    <Notification>
      <VesselIdentification IMONumber="9074729" MMSINumber="224000001" ShipName="EXAMPLE" Flag="ES"/>
      <Incident Type="POLREP" Description="Fuel oil in the ship's wake" IncidentID="DE-SAMPLE-1" Status="Open"/>
      <Position Latitude="32400000" Longitude="4860000" Timestamp="{now}"/>
      <Distribution>
        <Recipient Country="ES"/>
        <Recipient Authority="NCAFIHEL1"/>
      </Distribution>
      <ContactDetails Phone="+49 40 000 000"/>
    </Notification>
  </Body>
</MS2SSN_Alert_Not>
