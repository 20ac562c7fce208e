//! A body as the store keeps it: as it is, or compressed with zlib. All of this is a stored format.
//!
//! A signed instruction is a little over half a page of SQLite's, and the application gets a copy of nearly all of it.
//! So a small instruction is compressed, and its copy is compressed with the instruction as the dictionary.

use bytes::Bytes;
use flate2::{Compress, Compression, Decompress, FlushCompress, FlushDecompress, Status};

use super::{StoreError, StoreResult};

/// The lowest level that chooses its own codes, without which base64 does not shrink.
const LEVEL: u32 = 2;

/// What most signed instructions contain. It can never change, since stored bodies refer to it.
const COMMON_TEXT: &[u8] = concat!(
    r#"<?xml version="1.0" encoding="UTF-8"?><BizData xmlns="urn:iso:std:iso:20022:tech:xsd:head.003.001.01">"#,
    r#"<AppHdr xmlns="urn:iso:std:iso:20022:tech:xsd:head.001.001.01"><Fr><FIId><FinInstnId><BICFI></BICFI>"#,
    "<ClrSysMmbId><ClrSysId><Prtry>ECMS</Prtry></ClrSysId><MmbId></MmbId></ClrSysMmbId><Othr><Id></Id></Othr>",
    "</FinInstnId></FIId></Fr><To><FIId><FinInstnId><BICFI>TRGTXECMXXX</BICFI></FinInstnId></FIId></To>",
    "<BizMsgIdr></BizMsgIdr><MsgDefIdr></MsgDefIdr><CreDt></CreDt>",
    r#"<Sgntr><ds:Signature xmlns:ds="http://www.w3.org/2000/09/xmldsig#"><ds:SignedInfo>"#,
    r#"<ds:CanonicalizationMethod Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/>"#,
    r#"<ds:SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"/><ds:Reference URI="">"#,
    r#"<ds:Transforms><ds:Transform Algorithm="http://www.w3.org/2000/09/xmldsig#enveloped-signature"/>"#,
    r#"<ds:Transform Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/></ds:Transforms>"#,
    r#"<ds:DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/><ds:DigestValue>=</ds:DigestValue>"#,
    r#"</ds:Reference></ds:SignedInfo><ds:SignatureValue>==</ds:SignatureValue><ds:KeyInfo Id=""><ds:X509Data>"#,
    "<ds:X509Certificate></ds:X509Certificate></ds:X509Data></ds:KeyInfo></ds:Signature></Sgntr></AppHdr>",
    r#"<Document xmlns="urn:iso:std:iso:20022:tech:xsd:sese.023.001.11"><SctiesSttlmTxInstr><TxId></TxId>"#,
    "<SttlmTpAndAddtlParams><SctiesMvmntTp>RECE</SctiesMvmntTp><Pmt>FREE</Pmt></SttlmTpAndAddtlParams>",
    "<TradDtls><SttlmDt><Dt><Dt></Dt></Dt></SttlmDt></TradDtls><FinInstrmId><ISIN></ISIN></FinInstrmId>",
    "<QtyAndAcctDtls><SttlmQty><Qty><FaceAmt></FaceAmt></Qty></SttlmQty><SfkpgAcct><Id></Id></SfkpgAcct>",
    "</QtyAndAcctDtls><SttlmParams><SctiesTxTp><Cd>COLI</Cd></SctiesTxTp></SttlmParams></SctiesSttlmTxInstr>",
    "</Document></BizData>",
)
.as_bytes();

/// The columns `body` and `inflated_size` of a message or a delivery.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StoredBody {
    pub bytes: Bytes,
    /// The length of the original, if `bytes` are compressed.
    pub inflated_size: Option<usize>,
}

impl StoredBody {
    /// This is how far zlib looks back. A larger message is stored as it is, and is not its copy's dictionary.
    pub const LARGEST_COMPRESSED_MESSAGE: usize = 32 * 1024;

    pub fn plain(bytes: Bytes) -> Self {
        Self {
            bytes,
            inflated_size: None,
        }
    }

    /// Compressing takes too long for a write transaction, so a family calls this when it admits the message.
    pub fn of_message(message: Bytes) -> Self {
        if message.len() > Self::LARGEST_COMPRESSED_MESSAGE {
            return Self::plain(message);
        }
        Self::compressed(message, COMMON_TEXT)
    }

    /// For a delivery that sends other bytes than its message's.
    pub fn of_copy(copy: Bytes, message: &[u8]) -> Self {
        Self::compressed(copy, dictionary_for_copy_of(message))
    }

    pub fn into_message(self) -> StoreResult<Bytes> {
        self.inflated(COMMON_TEXT)
    }

    /// A message that is too large to be the dictionary need not be read, and is then None.
    pub fn into_copy(self, message: Option<&[u8]>) -> StoreResult<Bytes> {
        self.inflated(message.map_or(COMMON_TEXT, dictionary_for_copy_of))
    }

    fn compressed(original: Bytes, dictionary: &[u8]) -> Self {
        match deflate(&original, dictionary) {
            Some(bytes) => Self {
                bytes: bytes.into(),
                inflated_size: Some(original.len()),
            },
            None => Self::plain(original),
        }
    }

    fn inflated(self, dictionary: &[u8]) -> StoreResult<Bytes> {
        let Some(size) = self.inflated_size else {
            return Ok(self.bytes);
        };
        let original = inflate(&self.bytes, size, dictionary).map(Bytes::from);
        original.ok_or_else(|| StoreError::damaged("a compressed body does not give the bytes that were stored"))
    }
}

fn dictionary_for_copy_of(message: &[u8]) -> &[u8] {
    if (1..=StoredBody::LARGEST_COMPRESSED_MESSAGE).contains(&message.len()) {
        message
    } else {
        COMMON_TEXT
    }
}

/// Gives None if the result would be longer than the original.
fn deflate(original: &[u8], dictionary: &[u8]) -> Option<Vec<u8>> {
    let mut compressor = Compress::new(Compression::new(LEVEL), true);
    compressor.set_dictionary(dictionary).ok()?;
    let mut compressed = Vec::with_capacity(original.len());
    let status = compressor
        .compress_vec(original, &mut compressed, FlushCompress::Finish)
        .ok()?;
    compressed.shrink_to_fit();
    (status == Status::StreamEnd).then_some(compressed)
}

/// zlib's checksums cover the dictionary and the original, so a damaged body gives None and not other bytes.
fn inflate(compressed: &[u8], size: usize, dictionary: &[u8]) -> Option<Vec<u8>> {
    let mut original = Vec::new();
    original.try_reserve_exact(size).ok()?;
    let mut decompressor = Decompress::new(true);

    // The dictionary can be given only after the stream's header has asked for it.
    let after_header = decompressor.decompress_vec(compressed, &mut original, FlushDecompress::Finish);
    after_header.err()?.needs_dictionary()?;
    decompressor.set_dictionary(dictionary).ok()?;

    let rest = compressed.get(usize::try_from(decompressor.total_in()).ok()?..)?;
    let status = decompressor
        .decompress_vec(rest, &mut original, FlushDecompress::Finish)
        .ok()?;
    let is_whole = status == Status::StreamEnd && decompressor.total_in() == compressed.len() as u64;
    (is_whole && original.len() == size).then_some(original)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::seeded;

    /// Python's zlib made these bytes, so they also show that other programs can read the store.
    #[test]
    fn a_body_that_was_stored_earlier_can_still_be_read() {
        let stored = StoredBody {
            bytes: hex::decode("787d0dc746ec83449721fef80200ea150cf9").unwrap().into(),
            inflated_size: Some(37),
        };
        assert_eq!(stored.into_message().unwrap(), "<TxId>1</TxId><SttlmTpAndAddtlParams>");
    }

    #[test]
    fn damage_gives_an_error_and_never_other_bytes() {
        let message = Bytes::from("<Id>ASSET-A-1</Id>".repeat(9));
        let stored = StoredBody::of_copy(message.clone(), &message);
        assert!(stored.clone().into_copy(None).is_err());
        for size in [0, message.len() - 1, message.len() + 1, usize::MAX] {
            let resized = StoredBody {
                inflated_size: Some(size),
                ..stored.clone()
            };
            assert!(resized.into_copy(Some(&message)).is_err(), "{size}");
        }
        for at in 0..stored.bytes.len() {
            let mut changed = stored.bytes.to_vec();
            changed[at] ^= 1;
            for bytes in [changed.into(), stored.bytes.slice(..at)] {
                let damaged = StoredBody {
                    bytes,
                    ..stored.clone()
                };
                assert!(damaged.into_copy(Some(&message)).is_err(), "{at}");
            }
        }
    }

    proptest! {
        #![proptest_config(seeded(64))]

        #[test]
        fn a_message_and_its_copy_come_back_exactly(
            piece in proptest::collection::vec(any::<u8>(), 0..600),
            repeats in prop_oneof![0..3_usize, 3..200_usize],
        ) {
            let message = Bytes::from(piece.repeat(repeats));
            let copy = Bytes::from([b"<Copy>", &message[..], b"</Copy>"].concat());
            prop_assert_eq!(StoredBody::of_message(message.clone()).into_message().unwrap(), message.clone());
            let is_read = message.len() <= StoredBody::LARGEST_COMPRESSED_MESSAGE;
            let stored = StoredBody::of_copy(copy.clone(), &message);
            prop_assert_eq!(stored.into_copy(is_read.then_some(&message[..])).unwrap(), copy);
        }
    }
}
