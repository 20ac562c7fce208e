<?xml version="1.0" encoding="UTF-8"?>
<Document xmlns="urn:iso:std:iso:20022:tech:xsd:sese.023.001.11">
  <SctiesSttlmTxInstr>
    <TxId>{{transaction}}</TxId>
    <SttlmTpAndAddtlParams>
      <SctiesMvmntTp>RECE</SctiesMvmntTp>
      <Pmt>FREE</Pmt>
    </SttlmTpAndAddtlParams>
    <TradDtls>
      <SttlmDt><Dt><Dt>{{today}}</Dt></Dt></SttlmDt>
    </TradDtls>
    <FinInstrmId><ISIN>{{isin}}</ISIN></FinInstrmId>
    <QtyAndAcctDtls>
      <SttlmQty><Qty><FaceAmt>{{amount}}</FaceAmt></Qty></SttlmQty>
      <SfkpgAcct><Id>ASSET-A-1</Id></SfkpgAcct>
    </QtyAndAcctDtls>
    <SttlmParams>
      <SctiesTxTp><Cd>COLI</Cd></SctiesTxTp>
    </SttlmParams>
  </SctiesSttlmTxInstr>
</Document>
