use proptest::prelude::*;

use super::*;

fn schema(declarations: &str) -> Schema {
    let text = format!(r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">{declarations}</xs:schema>"#);
    Schema::new("/test.xsd", Arc::new(move |_| Ok(text.clone().into_bytes()))).unwrap()
}

fn validate(schema: &Schema, text: &str) -> Result<(), String> {
    schema
        .validate(Tree::parse(text, Limits::NONE).unwrap().root().unwrap())
        .map_err(|faults| faults[0].to_string())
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
        let children: String = (0..200)
            .map(|n| format!("<n{round}_{n}_{}/>", "x".repeat(1000)))
            .collect();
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

#[test]
fn a_fault_of_structure_says_what_would_be_right() {
    let schema = schema(
        r#"<xs:element name="a"><xs:complexType><xs:sequence><xs:element name="b"/></xs:sequence>
           <xs:attribute name="c"/></xs:complexType></xs:element>"#,
    );
    for (text, cause) in [
        (
            "<a/>",
            "line 1, a: the required element b is missing; add it as the first child",
        ),
        (
            "<a>\n<x/></a>",
            "line 2, x: this element is not allowed here; expected b",
        ),
        (
            "<a><b/><b/></a>",
            "line 1, b[2]: it stands twice, but only one is allowed",
        ),
        (
            "<a><b xmlns='u'/></a>",
            r#"line 1, b: it is in the namespace "u"; remove its own xmlns or prefix, so that it is in """#,
        ),
        (
            "<a\nd=''><b/></a>",
            "line 2, a/@d: this attribute is not allowed; the element takes c",
        ),
    ] {
        assert_eq!(validate(&schema, text), Err(cause.to_owned()));
    }
}

/// The validator's own verdict, and whether the short way needed it.
fn both_ways(schema: &Schema, text: &str) -> (bool, bool) {
    let tree = Tree::parse(text, Limits::NONE).unwrap();
    let root = tree.root().unwrap();
    let both = schema.with_compiled(|set, validator, shapes| {
        let in_full = |types: Option<&mut Types>| run::validate(set, validator, root, ("", ""), types);
        let mut asked = false;
        let _ = shapes.unwrap().validate(set, root, |types| {
            asked = true;
            in_full(types)
        });
        (in_full(None).is_ok(), asked)
    });
    both.unwrap()
}

/// Each with a valid value.
const TYPES: [(&str, &str); 13] = [
    (
        r#"<xs:restriction base="xs:string"><xs:minLength value="2"/><xs:maxLength value="3"/></xs:restriction>"#,
        "AB",
    ),
    (
        r#"<xs:restriction base="xs:token"><xs:length value="3"/></xs:restriction>"#,
        "A B",
    ),
    (
        r#"<xs:restriction base="xs:token"><xs:enumeration value="A"/><xs:enumeration value="1 1"/></xs:restriction>"#,
        "A",
    ),
    (
        r#"<xs:restriction base="xs:token"><xs:pattern value="[0-9]{2}|0*"/></xs:restriction>"#,
        "11",
    ),
    (
        r#"<xs:restriction base="xs:string"><xs:pattern value="([A-Z][A-Z0-9]{1,2})?"/></xs:restriction>"#,
        "A1",
    ),
    (
        r#"<xs:restriction base="xs:string"><xs:pattern value="[A-Z-[B]]+"/></xs:restriction>"#,
        "A",
    ),
    (
        r#"<xs:restriction base="xs:string"><xs:pattern value="A+"/><xs:pattern value="1"/></xs:restriction>"#,
        "A",
    ),
    (
        r#"<xs:restriction base="short"><xs:minLength value="1"/></xs:restriction>"#,
        "A",
    ),
    (
        r#"<xs:restriction base="xs:int"><xs:maxInclusive value="10"/></xs:restriction>"#,
        "1",
    ),
    (
        r#"<xs:restriction base="xs:token"><xs:pattern value="[AB-]-[01]"/></xs:restriction>"#,
        "A-1",
    ),
    (r#"<xs:restriction base="xs:NCName"/>"#, "A"),
    (r#"<xs:union memberTypes="xs:positiveInteger short"/>"#, "111"),
    (r#"<xs:list itemType="xs:int"/>"#, "1 1"),
];

thread_local! {
    static SCHEMAS: Vec<Schema> = TYPES.iter().map(|(definition, _)| schema(&format!(
        r#"<xs:simpleType name="short"><xs:restriction base="xs:string"><xs:maxLength value="2"/></xs:restriction></xs:simpleType>
           <xs:simpleType name="t">{definition}</xs:simpleType>
           <xs:element name="a"><xs:complexType><xs:sequence>
             <xs:element name="any"><xs:complexType mixed="true">
               <xs:sequence><xs:any processContents="skip" minOccurs="0"/></xs:sequence>
             </xs:complexType></xs:element>
             <xs:element name="b" type="t"/>
             <xs:element name="c"><xs:complexType><xs:simpleContent>
               <xs:extension base="t"><xs:attribute name="d" type="t"/></xs:extension>
             </xs:simpleContent></xs:complexType></xs:element>
           </xs:sequence></xs:complexType></xs:element>"#
    ))).collect();
}

proptest! {
    #![proptest_config(crate::model::seeded(4000))]

    #[test]
    fn a_known_shape_passes_exactly_the_valid_values(kind in 0..TYPES.len(), place in 0..4_usize, value in "[AB01 é-]{0,4}") {
        let message = |[free, b, c, d]: [&str; 4]| format!("<a><any>x<e f='{free}'>{free}</e></any> <b>{b}</b><c d='{d}'>{c}</c></a>");
        let (valid, asked) = SCHEMAS.with(|schemas| {
            let mut values = [TYPES[kind].1; 4];
            assert!(both_ways(&schemas[kind], &message(values)).0);
            values[place] = &value;
            both_ways(&schemas[kind], &message(values))
        });
        prop_assert!(valid || asked);
        // Blank text makes another shape.
        prop_assert!(!valid || !asked || value.trim().is_empty());
    }
}

#[test]
fn a_message_that_only_resembles_a_valid_one_is_refused() {
    let plain = r#"<xs:element name="a"><xs:complexType><xs:sequence>
        <xs:element name="b" maxOccurs="2"><xs:complexType><xs:attribute name="c" type="xs:TYPE" use="required" MORE/>
        </xs:complexType></xs:element></xs:sequence></xs:complexType>AFTER</xs:element>"#;
    let unique = r#"<xs:unique name="u"><xs:selector xpath="b"/><xs:field xpath="@c"/></xs:unique>"#;
    let one = "<a><b c='x'/></a>";
    let two = "<a><b c='x'/><b c='y'/></a>";
    for (kind, more, after, valid, invalid) in [
        ("token", "", "", one, "<a><b/></a>"),
        ("token", "", "", one, "<a><b d='x'/></a>"),
        ("token", "", "", one, "<a><b c='x'> </b></a>"),
        ("token", "", "", "<a> <b c='x'/></a>", "<a>x<b c='x'/></a>"),
        ("token", "", "", "<a> <b c='x'/></a>", "<a>&#xA0;<b c='x'/></a>"),
        ("token", "", "", one, "<a><b c='x'>&#xA0;</b></a>"),
        ("token", "", "", one, "<a><b xmlns='u' c='x'/></a>"),
        ("token", "", "", two, "<a><b c='x'><b c='y'/></b></a>"),
        ("token", "fixed='x'", "", one, "<a><b c='y'/></a>"),
        ("token", "", unique, two, "<a><b c='x'/><b c='x'/></a>"),
        ("ID", "", "", two, "<a><b c='x'/><b c='x'/></a>"),
        ("QName", "", "", one, "<a><b c='p:x'/></a>"),
    ] {
        let schema = schema(
            &plain
                .replace("TYPE", kind)
                .replace("MORE", more)
                .replace("AFTER", after),
        );
        assert_eq!(validate(&schema, valid), Ok(()));
        assert!(validate(&schema, invalid).is_err(), "{kind} {more}: {invalid}");
    }
}

#[test]
fn the_built_in_schemas_allow_the_short_way() {
    let files = [
        include_str!("../../../schemas/ssn.xsd"),
        include_str!("../../../schemas/ssn-parts.xsd"),
        include_str!("../../../schemas/ssn-values.xsd"),
    ];
    assert!(files.into_iter().all(judges_values_alone));
}
