//! Other people's text on a terminal.

use crate::model::is_printable;

/// One line, with each control character escaped. The escape is JSON's, so a line of JSON keeps its meaning.
pub fn one_line(text: impl ToString) -> String {
    let mut line = String::new();
    for c in text.to_string().chars() {
        if is_printable(c) {
            line.push(c)
        } else {
            line.push_str(&format!("\\u{:04x}", u32::from(c)))
        }
    }
    line
}
