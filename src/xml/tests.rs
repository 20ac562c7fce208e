use std::sync::Arc;

use proptest::prelude::*;

use super::*;

const LIMITS: Limits = Limits { depth: 8, nodes: 100 };

fn digest(text: &str) -> [u8; 32] {
    let mut digest = ContentDigest::default();
    digest.element(Tree::parse(text, Limits::NONE).unwrap().root().unwrap(), |_, _| true);
    digest.finish()
}

fn schema(declarations: &str) -> Schema {
    let text = format!(r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">{declarations}</xs:schema>"#);
    Schema::new("/test.xsd", Arc::new(move |_| Ok(text.clone().into_bytes()))).unwrap()
}

fn validate(schema: &Schema, text: &str) -> Result<(), String> {
    schema.validate(Tree::parse(text, Limits::NONE).unwrap().root().unwrap()).map_err(|fault| fault.to_string())
}

#[test]
fn what_is_not_well_formed_is_refused_with_its_cause() {
    for (text, cause) in [
        ("", "empty"),
        ("hello", "outside any element"),
        ("<a/>x", "outside any element"),
        ("<a>", "ends before <a>"),
        ("<a></b>", "</a>"),
        ("<a b='1' b='2'/>", "twice"),
        ("<a xmlns:p='u' xmlns:q='u' p:b='1' q:b='2'/>", "twice"),
        ("<a xmlns='u' xmlns='u'/>", "twice"),
        ("<a b='1'c='2'/>", "space"),
        ("<a b=1/>", "quotes"),
        ("<a b='<'/>", "&lt;"),
        ("<a b='x & y'/>", "&amp;"),
        ("<a b='&#1;'/>", "U+0001"),
        ("<a>&#xFFFF;</a>", "U+FFFF"),
        ("<a>\u{B}</a>", "U+000B"),
        ("<a>&nbsp;</a>", "&nbsp;"),
        ("<a>]]></a>", "]]>"),
        ("<a><!-- -- --></a>", "--"),
        ("<1a/>", "valid XML name"),
        ("<p:a/>", "not declared"),
        ("<a xmlns:p=''/>", "cannot stand"),
        ("<a/><?xml version='1.0'?>", "come first"),
        ("<?xml?><a/>", "declaration"),
        ("<!DOCTYPE a><a/>", "DOCTYPE"),
        ("\u{FEFF}<a/>", "byte order marks"),
        (&"<a>".repeat(9), "depth"),
        (&format!("<a>{}</a>", "<b/>".repeat(100)), "nodes"),
    ] {
        let fault = Tree::parse(text, LIMITS).err().unwrap_or_else(|| panic!("{text} was read"));
        assert!(fault.cause.contains(cause), "{text}: {fault}");
    }
}

#[test]
fn lines_are_counted_whatever_ends_them() {
    for end in ["\n", "\r\n", "\r"] {
        let text = ["<a>", "<b/>", "<c d=1/>", "</a>"].join(end);
        assert_eq!(Tree::parse(&text, LIMITS).err().unwrap().line, 3);
    }
}

#[test]
fn the_encoding_is_the_marks_then_the_declarations_then_the_charset() {
    let declared = b"<?xml version='1.0' encoding='windows-1252'?><a>\x80</a>";
    assert!(decode(declared, Some("utf-8")).unwrap().contains('€'));
    assert!(decode(b"\xEF\xBB\xBF<?xml version='1.0' encoding='latin1'?><a>\xC3\xA4</a>", None).unwrap().contains('ä'));
    assert_eq!(decode(b"<a>\xE4\x80</a>", Some("ISO-8859-1")).unwrap(), "<a>ä\u{80}</a>");
    assert_eq!(decode(b"<\0a\0/\0>\0", None).unwrap(), "<a/>");
    let fault = decode(b"<a>\n\xE4</a>", None).unwrap_err();
    assert!(fault.line == 2 && fault.cause.contains("0xE4"), "{fault}");
    for (bytes, charset) in
        [(&b"<a>\x81</a>"[..], "cp1252"), (b"<a>\xE4</a>", "ascii"), (b"<a/>", "utf-16"), (b"<a/>", "x")]
    {
        assert!(decode(bytes, Some(charset)).is_err(), "{charset}");
    }
}

#[test]
fn content_is_compared_as_xml() {
    let plain = digest("<a xmlns='u' x='1' y='2'><b>t&amp;t</b><c/></a>");
    assert_eq!(
        plain,
        digest("<p:a y='2' x='1' xmlns:p='u'>\n <p:b>t<!-- c --><![CDATA[&]]>t</p:b>\n <p:c>\n</p:c></p:a>")
    );
    for other in ["<b>t&amp;t </b><c/>", "<b>t&amp;t<c/></b>", "<b xmlns=''>t&amp;t</b><c/>", "<b>t&amp;t</b><c> </c>"]
    {
        assert_ne!(plain, digest(&format!("<a xmlns='u' x='1' y='2'>{other}</a>")), "{other}");
    }
}

#[test]
fn a_copy_takes_the_prefixes_that_its_values_use() {
    let tree = Tree::parse("<a xmlns:p='u' xmlns:q='v'><b kind='p:k'/></a>", LIMITS).unwrap();
    let inner = tree.root().unwrap().children().next().unwrap();
    assert_eq!(inner.copy(Carry::Meaning, "w"), r#"<b xmlns="" xmlns:p="u" kind="p:k"/>"#);
}

#[test]
fn a_pattern_with_alternatives_is_anchored() {
    let schema = schema(
        r#"<xs:element name="a"><xs:simpleType><xs:restriction base="xs:string">
           <xs:pattern value="[0-9]{7}|0*"/></xs:restriction></xs:simpleType></xs:element>"#,
    );
    assert_eq!(validate(&schema, "<a>9074729</a>"), Ok(()));
    assert!(validate(&schema, "<a>907472</a>").is_err());
    assert!(validate(&schema, "<b/>").is_err());
}

#[test]
fn names_from_messages_do_not_pile_up() {
    let schema = schema(r#"<xs:element name="a"/>"#);
    for round in 0..40 {
        let children: String = (0..200).map(|n| format!("<n{round}_{n}_{}/>", "x".repeat(1000))).collect();
        assert_eq!(validate(&schema, &format!("<a>{children}</a>")), Ok(()));
    }
    assert!(schema.name_table_bytes() < 3 << 20);
}

#[test]
fn a_schema_that_a_message_names_is_not_loaded() {
    let text = r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema"><xs:element name="a"/></xs:schema>"#;
    let sources: Sources = Arc::new(move |location| {
        assert_eq!(location, "/test.xsd");
        Ok(text.into())
    });
    let message =
        r#"<a xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:schemaLocation="u /b.xsd"><b xmlns="u"/></a>"#;
    assert_eq!(validate(&Schema::new("/test.xsd", sources).unwrap(), message), Ok(()));
}

proptest! {
    #![proptest_config(crate::model::seeded(512))]

    #[test]
    fn any_text_survives_writing_and_reading(value in "[\\PC\t\r\n]{0,20}") {
        prop_assume!(syntax::first_forbidden(&value).is_none());
        let written = Writer::document().open("a").attribute("b", &value).text(&value).finish();
        let tree = Tree::parse(&written, LIMITS).unwrap();
        prop_assert_eq!(tree.root().unwrap().attribute("b"), Some(&*value));
        prop_assert_eq!(tree.root().unwrap().text(), &*value);
    }

    #[test]
    fn whatever_is_read_can_be_copied_with_its_meaning(
        inner in "(<b/>|<p:c d='&#10;é'>x</p:c>|<e xmlns=''><f/></e>|&lt;|<!\\[CDATA\\[<\\]\\]>|<\\?i j\\?>|<!--k-->|[<>&'\r é]){0,6}"
    ) {
        let text = format!("<a xmlns='u' xmlns:p='v'><w>{inner}</w></a>");
        if let Ok(tree) = Tree::parse(&text, LIMITS) {
            let part = tree.root().unwrap().children().next().unwrap();
            let mut original = ContentDigest::default();
            original.element(part, |_, _| true);
            prop_assert_eq!(original.finish(), digest(&part.copy(Carry::Meaning, "")));
        }
    }
}

#[test]
fn a_fault_of_structure_says_what_would_be_right() {
    let schema = schema(
        r#"<xs:element name="a"><xs:complexType><xs:sequence><xs:element name="b"/></xs:sequence>
           <xs:attribute name="c"/></xs:complexType></xs:element>"#,
    );
    for (text, cause) in [
        ("<a/>", "line 1, a: it ends too early; expected b"),
        ("<a>\n<x/></a>", "line 2, x: this element is not allowed here; expected b"),
        ("<a><b/><b/></a>", "line 1, b: this element is not allowed here; expected the end of its parent"),
        ("<a><b xmlns='u'/></a>", r#"line 1, b: this element is not allowed here; expected b in the namespace """#),
        ("<a\nd=''><b/></a>", "line 2, a/@d: this attribute is not allowed; the element takes c"),
    ] {
        assert_eq!(validate(&schema, text), Err(cause.to_owned()));
    }
}
