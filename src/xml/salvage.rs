//! Makes what can be made of a document that breaks off.

use quick_xml::Reader;
use quick_xml::events::Event;

/// The text up to its first fault of structure, with the end tags of the elements that are open there.
pub fn close_open_elements(text: &str) -> String {
    let mut reader = Reader::from_str(text);
    let mut open: Vec<&str> = Vec::new();
    let mut sound_until = 0;
    loop {
        let start = reader.buffer_position() as usize;
        match reader.read_event() {
            Ok(Event::Eof) | Err(_) => break,
            Ok(Event::Start(_)) => {
                let tag = text.get(start + 1..).unwrap_or_default();
                open.extend(tag.split(|c| c == '>' || super::is_space(c)).next());
            }
            Ok(Event::End(_)) => drop(open.pop()),
            Ok(Event::Text(_)) if open.is_empty() => continue,
            Ok(_) => {}
        }
        sound_until = reader.buffer_position() as usize;
    }
    let mut closed = text.get(..sound_until).unwrap_or_default().to_owned();
    for name in open.into_iter().rev() {
        closed.extend(["</", name, ">"]);
    }
    closed
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::xml::{Limits, Tree};

    #[test]
    fn a_document_parses_wherever_it_is_cut_after_its_first_tag() {
        let first_tag = "<?xml version='1.0'?>\n<e:a xmlns:e='urn:e'\n>";
        let whole = format!("{first_tag}<b c='>'>ä &amp; <![CDATA[<]]></b><!-- <d> --><d/></e:a>\ntrailing");
        for (end, _) in whole.char_indices().filter(|(end, _)| *end >= first_tag.len()) {
            let closed = close_open_elements(&whole[..end]);
            assert!(Tree::parse(&closed, Limits::NONE).is_ok(), "{closed}");
        }
    }
}
