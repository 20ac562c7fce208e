//! PEM text as people paste it: indented, with remarks between the sections, or joined from several files.

use base64::Engine;
use base64::alphabet::STANDARD;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use base64::prelude::BASE64_STANDARD;

const LENIENT_BASE64: GeneralPurpose = GeneralPurpose::new(
    &STANDARD,
    GeneralPurposeConfig::new()
        .with_decode_padding_mode(DecodePaddingMode::Indifferent)
        .with_decode_allow_trailing_bits(true),
);

#[derive(Default)]
pub struct Section {
    /// What follows `BEGIN`, such as `CERTIFICATE`.
    pub label: String,
    /// The header `DEK-Info`, which names the cipher of a key that is encrypted in OpenSSL's traditional way.
    pub dek_info: Option<String>,
    base64: String,
}

impl Section {
    pub fn bytes(&self) -> Result<Vec<u8>, String> {
        from_base64(&self.base64).ok_or_else(|| "a PEM section is not valid base64".into())
    }
}

/// Decodes base64 that may have white space anywhere.
pub fn from_base64(text: &str) -> Option<Vec<u8>> {
    LENIENT_BASE64.decode(text.split_whitespace().collect::<String>()).ok()
}

pub fn sections(text: &str) -> Result<Vec<Section>, String> {
    let lacks_end = "a PEM section lacks its -----END line";
    // `cat` joins two markers when the first file lacks its last line end.
    let text = text
        .replace('\u{feff}', "")
        .replace("----------BEGIN", "-----\n-----BEGIN");
    let mut sections = Vec::new();
    let mut open: Option<Section> = None;
    for line in text.lines().map(str::trim) {
        if let Some(rest) = line.strip_prefix("-----BEGIN ") {
            if open.is_some() {
                return Err(lacks_end.into());
            }
            let label = rest.strip_suffix("-----");
            let label = label.ok_or("a -----BEGIN line does not end in five dashes")?;
            open = Some(Section {
                label: label.to_owned(),
                ..Section::default()
            });
        } else if line.starts_with("-----END ") {
            sections.extend(open.take());
        } else if let Some(section) = &mut open {
            match line.split_once(':') {
                Some(("DEK-Info", value)) => section.dek_info = Some(value.trim().to_owned()),
                Some(_) => {}
                None => section.base64.push_str(line),
            }
        }
    }
    match open {
        Some(_) => Err(lacks_end.into()),
        None => Ok(sections),
    }
}

pub fn write(label: &str, der: &[u8]) -> String {
    let encoded = BASE64_STANDARD.encode(der);
    let lines: Vec<_> = encoded.as_bytes().chunks(64).map(String::from_utf8_lossy).collect();
    format!("-----BEGIN {label}-----\n{}\n-----END {label}-----\n", lines.join("\n"))
}
