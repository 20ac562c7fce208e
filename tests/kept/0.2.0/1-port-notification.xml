<?xml version="1.0" encoding="UTF-8"?>
<MS2SSN_Port_Not xmlns="urn:eu.emsa.ssn">
  <Header Version="1.6" MSRefId="sample-1" SentAt="2026-12-31T13:23:23" Sender="NCAESMAD1" To="SSN"/>
  <Body>
    <OriginatorDetails From="PORESBCN01"/>
    <Notification>
      <VesselIdentification IMONumber="9074729" MMSINumber="224000001" ShipName="EXAMPLE" Flag="ES"/>
      <VoyageInformation PortOfCall="ESBCN" LastPort="DEHAM" TotalPersonsOnBoard="24"/>
    </Notification>
  </Body>
</MS2SSN_Port_Not>
