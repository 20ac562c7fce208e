<?xml version="1.0" encoding="UTF-8"?>
<MS2SSN_Port_Not xmlns="urn:eu.emsa.ssn">
  <Header Version="1.6" MSRefId="{{uuid}}" SentAt="{{now}}" Sender="NCAESMAD1" To="SSN"/>
  <Body>
    <OriginatorDetails From="{{port}}"/>
    <Notification>
      <VesselIdentification IMONumber="{{ship}}" ShipName="EXAMPLE"/>
      <VoyageInformation PortOfCall="ESBCN" ETA="{{now+6h}}"/>
    </Notification>
  </Body>
</MS2SSN_Port_Not>
