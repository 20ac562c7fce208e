use bergshamra_xml::nodeset::NodeSet;
use proptest::prelude::*;
use proptest::sample::{Index, select, subsequence};

use super::Canonical;
use crate::xml::{Limits, Tree};

const DECLARATIONS: [&[&str]; 4] = [
    &["", " xmlns='u'", " xmlns='v'", " xmlns=''"],
    &["", " xmlns:p='u'", " xmlns:p='w&amp;&gt;'"],
    &["", " xmlns:q='a'", " xmlns:q='z'"],
    &[
        "",
        " xmlns:unused='x'",
        " xmlns:xml='http://www.w3.org/XML/1998/namespace'",
    ],
];
const ATTRIBUTES: &[&str] = &[
    " z='1'",
    " q:b='\"&apos;>'",
    " é='a\r\n\tb'",
    " p:c='&#9;&#10;&#13;'",
    " a=''",
    " xml:lang='de'",
    " p:a='&lt;'",
];
const LEAVES: &[&str] = &[
    "\r\n ",
    "é&#13;\"'",
    "&lt;&gt;&amp;",
    "<![CDATA[<&>]]>",
    "<!--c-->",
    "<?i?>",
    "<?i  j\r\n<> ?>",
    "<p:e/>",
];
const MISCELLANY: &[&str] = &["", "\n<!--c-->", "<?i j?>\n<?k?>"];

fn element(inner: impl Strategy<Value = String>) -> impl Strategy<Value = String> {
    let attributes = subsequence(ATTRIBUTES, 0..4).prop_shuffle();
    (
        select(&["e", "p:e", "q:f"][..]),
        DECLARATIONS.map(select),
        attributes,
        prop::collection::vec(inner, 0..4),
    )
        .prop_map(|(name, declarations, attributes, inner)| {
            format!(
                "<{name}{}{}>{}</{name}>",
                attributes.concat(),
                declarations.concat(),
                inner.concat()
            )
        })
}

fn document() -> impl Strategy<Value = String> {
    let inner = element(select(LEAVES).prop_map(str::to_owned).prop_recursive(4, 30, 3, element));
    (select(MISCELLANY), inner, select(MISCELLANY))
        .prop_map(|(before, inner, after)| format!("{before}<r xmlns:p='u' xmlns:q='z'>{inner}</r>{after}"))
}

proptest! {
    #![proptest_config(crate::model::seeded(2048))]

    /// The library reads the text with a parser of its own.
    #[test]
    fn any_part_is_written_as_bergshamra_writes_it(
        text in document(),
        top: Option<Index>,
        without: Option<Index>,
        listed in subsequence(&["#default", "p", "unused", "absent", "xml"][..], 0..3),
    ) {
        let tree = Tree::parse(&text, Limits::NONE).unwrap();
        let theirs = uppsala::parse(&text).unwrap();
        let nodes = theirs.descendants(theirs.root()).into_iter().filter(|&node| theirs.element(node).is_some());
        let pairs: Vec<_> = tree.root().unwrap().subtree().zip(nodes).collect();
        let (element, node) = top.map_or((pairs[0].0, theirs.root()), |top| *top.get(&pairs));
        let without = without.map(|it| *it.get(&pairs)).filter(|(it, _)| *it != element && element.contains(*it));

        let below = |node| NodeSet::tree_without_comments(node, &theirs);
        let chosen = without.map_or_else(|| below(node), |(_, without)| below(node).subtract(&below(without)));
        let expected = bergshamra_c14n::exclusive::canonicalize(&theirs, false, Some(&chosen), &listed).unwrap();
        let without = without.map(|(it, _)| it);
        let ours = Canonical { element, without, whole_document: top.is_none(), inclusive_prefixes: &listed };
        prop_assert_eq!(String::from_utf8(ours.bytes().unwrap()), String::from_utf8(expected));
    }
}
