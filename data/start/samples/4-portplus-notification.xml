<?xml version="1.0" encoding="UTF-8"?>
<MS2SSN_PortPlus_Not xmlns="urn:eu.emsa.ssn">
  <Header Version="3.0" MSRefId="sample-4" SentAt="{now}Z" Sender="NCAESMAD1" To="SSN"/>
  <Body>
    <OriginatorDetails From="PORESBCN01"/>
    <NotificationStatus UpdateStatus="N"/>
    <Notification>
      <VesselIdentification IMONumber="9074729" MMSINumber="224000001" ShipName="EXAMPLE" Flag="ES"/>
      <VoyageInformation ShipCallId="ESBCN-1" PortOfCall="ESBCN" LastPort="DEHAM" NextPort="ITGOA"
                         ETAToPortOfCall="{tomorrow}T06:00:00Z" ETDFromPortOfCall="{tomorrow}T20:00:00Z"/>
      <PreArrival24HoursNotificationDetails POBVoyageTowardsPortOfCall="24"/>
      <HazmatNotificationInfoNonEUDepartures>
        <HazmatCargoInformation HazmatOnBoardYorN="Y"/>
      </HazmatNotificationInfoNonEUDepartures>
    </Notification>
  </Body>
</MS2SSN_PortPlus_Not>
