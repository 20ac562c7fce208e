<?xml version="1.0" encoding="UTF-8"?>
<Document xmlns="urn:iso:std:iso:20022:tech:xsd:sese.020.001.07">
  <SctiesTxCxlReq>
    <AcctOwnrTxId>
      <SctiesSttlmTxId>
        <TxId>{{transaction}}</TxId>
        <SctiesMvmntTp>RECE</SctiesMvmntTp>
        <Pmt>FREE</Pmt>
      </SctiesSttlmTxId>
    </AcctOwnrTxId>
    <SfkpgAcct><Id>ASSET-A-1</Id></SfkpgAcct>
  </SctiesTxCxlReq>
</Document>
