<?xml version="1.0" encoding="UTF-8"?>
<MS2SSN_Hazmat_Not xmlns="urn:eu.emsa.ssn">
  <Header Version="1.6" MSRefId="sample-2" SentAt="{now}" Sender="NCADEBON1" To="SSN"/>
  <Body>
    <OriginatorDetails From="PORDEHAM01"/>
    <Notification>
      <VesselIdentification IMONumber="9074729" ShipName="EXAMPLE"/>
      <HazmatSummary IMOHazardClass="3"/>
    </Notification>
  </Body>
</MS2SSN_Hazmat_Not>
