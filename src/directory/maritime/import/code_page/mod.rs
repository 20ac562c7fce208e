//! The encodings in which spreadsheets save CSV, and which of them a file is in.

mod spelling;

use std::fmt;
use std::str::FromStr;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;

use crate::model::cut;
use spelling::Doubts;

/// In the order in which they are preferred, where several read equally well.
const CANDIDATES: &str = "windows-1252 windows-1250 windows-1257 windows-1254 windows-1251 windows-1253 iso-8859-15 \
    iso-8859-2 iso-8859-13 iso-8859-7 iso-8859-5 iso-8859-3 ibm850 ibm852 ibm866 koi8-r macintosh";
/// How much of a file's lines with letters beyond ASCII is judged.
const SAMPLE_BYTES: usize = 16 << 10;

/// The characters from 0x80 on of the two code pages that Excel uses in Europe for "CSV (MS-DOS)".
const UPPER_HALF_OF_850: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜø£Ø×ƒáíóúñÑªº¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐\
    └┴┬├─┼ãÃ╚╔╩╦╠═╬¤ðÐÊËÈıÍÎÏ┘┌█▄¦Ì▀ÓßÔÒõÕµþÞÚÛÙýÝ¯´\u{ad}±‗¾¶§÷¸°¨·¹³²■\u{a0}";
const UPPER_HALF_OF_852: &str = "ÇüéâäůćçłëŐőîŹÄĆÉĹĺôöĽľŚśÖÜŤťŁ×čáíóúĄąŽžĘę¬źČş«»░▒▓│┤ÁÂĚŞ╣║╗╝Żż┐\
    └┴┬├─┼Ăă╚╔╩╦╠═╬¤đĐĎËďŇÍÎě┘┌█▄ŢŮ▀ÓßÔŃńňŠšŔÚŕŰýÝţ´\u{ad}˝˛ˇ˘§÷¸°¨˙űŘř■\u{a0}";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CodePage {
    Standard(&'static Encoding),
    Dos850,
    Dos852,
}

impl FromStr for CodePage {
    type Err = String;

    fn from_str(label: &str) -> Result<Self, String> {
        let label = label.trim().to_ascii_lowercase();
        match label.trim_start_matches("ibm").trim_start_matches("cp") {
            "850" => return Ok(Self::Dos850),
            "852" => return Ok(Self::Dos852),
            _ => {}
        }
        let known = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
        let encoding = known(&label).or_else(|| known(&format!("cp{label}")));
        encoding.map(Self::Standard).ok_or_else(|| {
            format!(
                "{:?} is no known encoding; examples are utf-8, windows-1250 and iso-8859-7",
                cut(&label, 40)
            )
        })
    }
}

impl fmt::Display for CodePage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Standard(encoding) => encoding.name(),
            Self::Dos850 => "IBM850",
            Self::Dos852 => "IBM852",
        })
    }
}

impl CodePage {
    pub fn western() -> Self {
        Self::Standard(encoding_rs::WINDOWS_1252)
    }

    /// Gives None if the bytes are not valid in this encoding.
    pub fn decode(self, bytes: &[u8]) -> Option<String> {
        let upper_half: Vec<char> = match self {
            Self::Standard(encoding) => {
                let text = encoding.decode_without_bom_handling_and_without_replacement(bytes)?;
                return Some(text.into_owned());
            }
            Self::Dos850 => UPPER_HALF_OF_850.chars().collect(),
            Self::Dos852 => UPPER_HALF_OF_852.chars().collect(),
        };
        let character = |byte: &u8| match byte.checked_sub(0x80) {
            Some(index) => upper_half[usize::from(index)],
            None => char::from(*byte),
        };
        Some(bytes.iter().map(character).collect())
    }

    /// Windows-1252, unless its reading is implausible and another one is not.
    ///
    /// `chardetng` alone needs more text than a few names, and would take some western lists for others. So the
    /// spelling decides, and `chardetng` only chooses among readings that are spelt equally well.
    pub fn likeliest(bytes: &[u8]) -> Self {
        let sample = sample_of(bytes);
        let western = Doubts::about(&Self::western().decode(&sample).unwrap_or_default());
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(&sample, true);
        let detected = Self::Standard(detector.guess(None, Utf8Detection::Deny)).decode(&sample);

        let mut better = Vec::new();
        for page in CANDIDATES.split(' ').filter_map(|label| label.parse::<Self>().ok()) {
            let Some(text) = page.decode(&sample) else { continue };
            let doubts = Doubts::about(&text);
            if doubts.is_plausible() && doubts.weight() < western.weight() {
                let is_detected = detected.as_ref() == Some(&text);
                better.push((page, (doubts.weight(), !is_detected)));
            }
        }
        let best = better.into_iter().min_by_key(|(_, rank)| *rank);
        best.map_or(Self::western(), |(page, _)| page)
    }
}

fn sample_of(bytes: &[u8]) -> Vec<u8> {
    let lines = bytes.split_inclusive(|byte| matches!(byte, b'\n' | b'\r'));
    let telling = lines.filter(|line| !line.is_ascii());
    telling.flatten().copied().take(SAMPLE_BYTES).collect()
}
