use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::zip::archive_of;
use super::*;

const XLSX: [(&str, &str); 5] = [
    (xlsx::WORKBOOK, r#"<workbook><sheet name="A" r:id="1"/></workbook>"#),
    (
        "xl/_rels/workbook.xml.rels",
        r#"<R><Relationship Id="1" Type="/worksheet" Target="a"/><Relationship Id="2" Type="/styles" Target="b"/>
        <Relationship Id="3" Type="/sharedStrings" Target="/xl/c"/></R>"#,
    ),
    (
        "xl/a",
        r#"<w><row r="2"><c r="A2" t="s"><v>0</v></c><c t="inlineStr"><is><t>contact</t></is></c></row>
        <row><c t="s"><v>1</v></c><c s="1"><v>4.012E3</v></c></row></w>"#,
    ),
    (
        "xl/b",
        r#"<s><numFmts><numFmt numFmtId="164" formatCode="\+000 000"/></numFmts>
        <cellXfs><xf numFmtId="0"/><xf numFmtId="164"/></cellXfs></s>"#,
    ),
    (
        "xl/c",
        "<sst><si><t>id</t></si><si><r><t>A&amp;</t></r><r><t>_x0042_</t></r><rPh><t>no</t></rPh></si></sst>",
    ),
];
const ODS: [(&str, &str); 1] = [(
    ods::CONTENT,
    r#"<spreadsheet><table name="A"><table-row number-rows-repeated="1"/>
    <table-row><table-cell><p>id</p></table-cell><table-cell><p>contact</p></table-cell></table-row>
    <table-row><table-cell><annotation><p>no</p></annotation><p>A&amp;<span>B</span></p></table-cell>
    <table-cell value-type="float" value="4012"><p>+004<s c="1"/>012</p></table-cell>
    <table-cell number-columns-repeated="16000"/></table-row></table></spreadsheet>"#,
)];

fn converted(bytes: &[u8]) -> Result<String, String> {
    to_csv(bytes, None, 1 << 20, &mut Vec::new())
}

fn packed(parts: &[(&str, impl AsRef<[u8]>)]) -> Vec<u8> {
    archive_of(parts.iter().map(|(name, content)| (name.as_bytes(), content.as_ref())))
}

#[test]
fn both_formats_give_the_same_text() {
    for parts in [&XLSX[..], &ODS] {
        assert_eq!(converted(&packed(parts)).unwrap(), "\nid,contact\nA&B,+004 012");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_changed_byte_of_the_archive_is_noticed_or_harmless(is_ods: bool, at: prop::sample::Index, byte: u8) {
        let mut bytes = packed(if is_ods { &ODS[..] } else { &XLSX });
        let at = at.index(bytes.len());
        bytes[at] = byte;
        if let Ok(text) = converted(&bytes) {
            prop_assert_eq!(text, "\nid,contact\nA&B,+004 012");
        }
    }

    #[test]
    fn changed_xml_stays_within_the_limit(
        is_ods: bool,
        part: prop::sample::Index,
        at: prop::sample::Index,
        inserted in "9{1,20}|0|[A-Z]{1,4}|ä|[<>&\"/_-]",
    ) {
        let whole = if is_ods { &ODS[..] } else { &XLSX };
        let mut parts: Vec<_> = whole.iter().map(|(name, xml)| (*name, xml.to_string())).collect();
        let xml = &mut part.get_mut(&mut parts).1;
        xml.insert_str(at.index(xml.len()), &inserted);
        prop_assert!(converted(&packed(&parts)).unwrap_or_default().len() < 1 << 20);
    }
}
