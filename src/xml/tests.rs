use proptest::prelude::*;

use super::*;

const LIMITS: Limits = Limits { depth: 8, nodes: 100 };

fn digest(text: &str) -> [u8; 32] {
    let mut digest = ContentDigest::default();
    digest.element(Tree::parse(text, Limits::NONE).unwrap().root().unwrap(), |_, _| true);
    digest.finish()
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
        ("<a b='x & y; z'/>", "write &amp;"),
        ("<a b='MAR&Iacute;A'/>", "&Iacute; is not known"),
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
        let fault = Tree::parse(text, LIMITS)
            .err()
            .unwrap_or_else(|| panic!("{text} was read"));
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
    assert!(
        decode(
            b"\xEF\xBB\xBF<?xml version='1.0' encoding='latin1'?><a>\xC3\xA4</a>",
            None
        )
        .unwrap()
        .contains('ä')
    );
    assert_eq!(
        decode(b"<a>\xE4\x80</a>", Some("ISO-8859-1")).unwrap(),
        "<a>ä\u{80}</a>"
    );
    assert_eq!(decode(b"<\0a\0/\0>\0", None).unwrap(), "<a/>");
    let fault = decode(b"<a>\n\xE4</a>", None).unwrap_err();
    assert!(fault.line == 2 && fault.cause.contains("0xE4"), "{fault}");
    for (bytes, charset) in [
        (&b"<a>\x81</a>"[..], "cp1252"),
        (b"<a>\xE4</a>", "ascii"),
        (b"<a/>", "utf-16"),
        (b"<a/>", "x"),
    ] {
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
    for other in [
        "<b>t&amp;t </b><c/>",
        "<b>t&amp;t<c/></b>",
        "<b xmlns=''>t&amp;t</b><c/>",
        "<b>t&amp;t</b><c> </c>",
    ] {
        assert_ne!(
            plain,
            digest(&format!("<a xmlns='u' x='1' y='2'>{other}</a>")),
            "{other}"
        );
    }
}

#[test]
fn a_copy_takes_the_prefixes_that_its_values_use() {
    let tree = Tree::parse("<a xmlns:p='u' xmlns:q='v'><b kind='p:k'/></a>", LIMITS).unwrap();
    let inner = tree.root().unwrap().children().next().unwrap();
    assert_eq!(
        inner.copy(Carry::Meaning, "w"),
        r#"<b xmlns="" xmlns:p="u" kind="p:k"/>"#
    );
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
