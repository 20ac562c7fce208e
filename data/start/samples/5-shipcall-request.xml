<?xml version="1.0" encoding="UTF-8"?>
<MS2SSN_ShipCall_Req xmlns="urn:eu.emsa.ssn">
  <Header Version="3.0" MSRefId="sample-5" SentAt="{now}Z" Sender="NCAESMAD1" To="SSN"/>
  <Body>
    <OriginatorDetails From="CSTESTR02"/>
    <RequiredResponseCriteria>
      <ShipCallResp GetDetails="ExpectedShipCallsAtEUPort"/>
      <SearchCriteria>
        <PortOfCallIdentificationCriteria PortOfCall="ESBCN"/>
      </SearchCriteria>
    </RequiredResponseCriteria>
  </Body>
</MS2SSN_ShipCall_Req>
