//! Reads an export line by line, as people and their shells save it: UTF-8 or UTF-16, with any line ends.

use std::io::{BufRead, BufReader, Chain, Cursor, Read};

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};

use crate::harness::export::Line;

type Decoded<R> = DecodeReaderBytes<Chain<Cursor<Vec<u8>>, R>, Vec<u8>>;

pub struct Lines<R> {
    reader: BufReader<Decoded<R>>,
    number: usize,
    /// Whether the last line ended in a carriage return, so that a line feed after it belongs to the same line end.
    after_return: bool,
}

pub struct NumberedLine {
    pub number: usize,
    /// What the line holds, or why it cannot be read.
    pub parsed: Result<Line, String>,
}

fn fault(line: &[u8], error: &serde_json::Error) -> String {
    let cause = match line {
        [b'[', ..] | [b'{'] => "an export has one whole object on each line, not indented and not in a list".into(),
        // The parser saw this line alone, so its line number would mislead.
        _ => error.to_string().replace(" at line 1 column ", " at column "),
    };
    format!("it is no line of a journal export ({cause})")
}

impl<R: Read> Lines<R> {
    pub fn new(mut export: R) -> std::io::Result<Self> {
        let mut start = Vec::new();
        export.by_ref().take(2).read_to_end(&mut start)?;
        // UTF-16 without a byte order mark shows itself by the zero byte of its first ASCII character.
        let unmarked = match start[..] {
            [0, _] => Some(UTF_16BE),
            [_, 0] => Some(UTF_16LE),
            _ => None,
        };
        let decoded = DecodeReaderBytesBuilder::new()
            .encoding(unmarked)
            .utf8_passthru(true)
            .build(Cursor::new(start).chain(export));
        Ok(Self {
            reader: BufReader::with_capacity(1 << 16, decoded),
            number: 0,
            after_return: false,
        })
    }

    /// The next line that is not blank, with its number.
    pub fn next(&mut self) -> std::io::Result<Option<NumberedLine>> {
        while let Some(bytes) = self.next_bytes()? {
            // Exports that were joined have a byte order mark at each one's start. DOS ends a file with 0x1A.
            let line = bytes.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&bytes).trim_ascii();
            if !matches!(line, [] | [0x1A]) {
                let parsed = serde_json::from_slice(line).map_err(|error| fault(line, &error));
                return Ok(Some(NumberedLine {
                    number: self.number,
                    parsed,
                }));
            }
        }
        Ok(None)
    }

    fn next_bytes(&mut self) -> std::io::Result<Option<Vec<u8>>> {
        let mut line = Vec::new();
        self.number += 1;
        loop {
            let ready = self.reader.fill_buf()?;
            let completes_line_end = self.after_return && ready.first() == Some(&b'\n');
            self.after_return = false;
            if completes_line_end {
                self.reader.consume(1);
                continue;
            }
            if ready.is_empty() {
                return Ok(if line.is_empty() { None } else { Some(line) });
            }
            if let Some(end) = memchr::memchr2(b'\n', b'\r', ready) {
                line.extend_from_slice(&ready[..end]);
                self.after_return = ready[end] == b'\r';
                self.reader.consume(end + 1);
                return Ok(Some(line));
            }
            line.extend_from_slice(ready);
            let length = ready.len();
            self.reader.consume(length);
        }
    }
}
