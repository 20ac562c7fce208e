<?xml version="1.0" encoding="UTF-8"?>
<MS2SSN_Hazmat_Req xmlns="urn:eu.emsa.ssn">
  <Header Version="1.6" MSRefId="{{uuid}}" SentAt="{{now}}" Sender="NCAESMAD1" To="SSN"/>
  <Body>
    <OriginatorDetails From="CSTESTR02"/>
    <SearchCriteria IMONumber="{{ship}}"/>
  </Body>
</MS2SSN_Hazmat_Req>
