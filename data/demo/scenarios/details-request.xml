<MS2SSN_ShipCall_Req xmlns="urn:eu.emsa.ssn">
  <Header Version="1.6" MSRefId="details-{{ship}}" SentAt="{{now}}" Sender="NCAESMAD1" To="SSN" TimeoutValue="3600"/>
  <Body>
    <OriginatorDetails From="CSTESTR02"/>
    <RequiredResponseCriteria>
      <ShipCallResp GetDetails="GetActiveHazmatForSelectedShip" GetHazmat="HazmatDetails"/>
      <SearchCriteria><ShipIdentificationCriteria IMONumber="{{ship}}"/></SearchCriteria>
    </RequiredResponseCriteria>
  </Body>
</MS2SSN_ShipCall_Req>
