//! Whether a reading of some bytes gives words that a European language could have.

use crate::directory::maritime::authority::is_location_code;

/// The letters beyond ASCII of the languages that Windows-1252 was made for: French, Spanish and Catalan, Portuguese,
/// Italian, German and Dutch, Swedish and Finnish, Danish and Norwegian, Icelandic and Faroese.
const WESTERN: [&str; 8] = [
    "àâæçéèêëîïôœùûüÿ",
    "àáçéèíïñòóúü",
    "àáâãçéêíóôõú",
    "àéèìíòóù",
    "äáéèëïóöüß",
    "åäáéöüšž",
    "åæéèêòóôøü",
    "áæðéíóöøúýþ",
];
const GREEK: &str = "αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώϊϋΐΰ";
const CYRILLIC: &str = "абвгдеёжзийклмнопрстуфхцчшщъыьэюяєіїґўђјљњћџѓќѕ";
/// The other alphabets, each after the countries that use it.
const OTHERS: [(&str, &str); 13] = [
    ("PL", "ąćęłńóśźż"),
    ("CZ", "áčďéěíňóřšťúůýž"),
    ("SK", "áäčďéíĺľňóôŕšťúýž"),
    ("HU", "áéíóöőúüű"),
    ("HR SI BA ME RS", "čćđšž"),
    ("RO MD", "ăâîşţșț"),
    ("EE", "äõöüšž"),
    ("LV", "āčēģīķļņšūž"),
    ("LT", "ąčęėįšųūž"),
    ("TR CY", "âçğıİöşü"),
    ("MT", "àèìòùċġħż"),
    ("GR CY", GREEK),
    ("BG RU UA BY RS ME MK", CYRILLIC),
];
/// These may join two words, and are no part of either.
const JOINERS: &str = "’‘´–—…·\u{a0}\u{ad}";
const QUOTATION_MARKS: &str = "“”„«»‹›";
/// These may follow a word, as in `m³` and `Nº`.
const SUFFIXES: &str = "¹²³°ºª®©™€";

/// What speaks against a reading, counted in its words that have characters beyond ASCII.
#[derive(Default)]
pub struct Doubts {
    words: usize,
    /// Those that no language could have.
    misspelt: usize,
    /// Those that some language could have, but not that of the country in their row's location code.
    foreign: usize,
}

impl Doubts {
    pub fn about(text: &str) -> Self {
        let mut doubts = Self::default();
        for line in text.split(['\n', '\r']) {
            let local = alphabets_of_country(line);
            let ends_word = |c: char| (c.is_ascii() && !c.is_ascii_alphabetic()) || JOINERS.contains(c);
            for quoted in line.split(ends_word) {
                let word = quoted.trim_matches(|c| QUOTATION_MARKS.contains(c));
                if !word.is_ascii() {
                    doubts.add(word, &local);
                }
            }
        }
        doubts
    }

    fn add(&mut self, word: &str, local: &[&str]) {
        self.words += 1;
        let stem = word.trim_end_matches(|c| SUFFIXES.contains(c));
        let is_lone_sign = word.chars().count() == 1 && !word.contains(|c: char| c.is_alphabetic() || c.is_control());
        let mut alphabets = WESTERN.into_iter().chain(OTHERS.map(|(_, alphabet)| alphabet));
        if is_lone_sign {
            return;
        }
        if !has_possible_shape(stem) || !alphabets.any(|alphabet| is_written_in(stem, alphabet)) {
            self.misspelt += 1;
        } else if !local.is_empty() && !local.iter().any(|alphabet| is_written_in(word, alphabet)) {
            self.foreign += 1;
        }
    }

    pub fn weight(&self) -> usize {
        3 * self.misspelt + self.foreign
    }

    /// A long list may have a few oddities.
    pub fn is_plausible(&self) -> bool {
        self.misspelt * 8 <= self.words
    }
}

/// Those of the first location code in the line. A western country gives none.
fn alphabets_of_country(line: &str) -> Vec<&'static str> {
    let cells = line.split([',', ';', '\t', '|']);
    let mut codes = cells.map(|cell| cell.replace([' ', '"'], ""));
    let Some(code) = codes.find(|code| is_location_code(code)) else {
        return Vec::new();
    };
    let is_used = |(countries, _): &(&str, &str)| countries.split(' ').any(|country| code.starts_with(country));
    OTHERS.into_iter().filter(is_used).map(|(_, letters)| letters).collect()
}

fn small(letter: char) -> char {
    match letter {
        // Its small form is in ASCII, and would fit every alphabet.
        'İ' => letter,
        _ => letter.to_lowercase().next().unwrap_or(letter),
    }
}

fn is_written_in(word: &str, alphabet: &str) -> bool {
    let is_latin = alphabet != GREEK && alphabet != CYRILLIC;
    let fits = |letter: char| alphabet.contains(small(letter)) || (is_latin && letter.is_ascii());
    // Greek or Cyrillic that is read as Latin is nothing but accented letters.
    let is_all_accents = word.chars().count() > 2 && !word.contains(|letter: char| letter.is_ascii());
    word.chars().all(fits) && !(is_latin && is_all_accents)
}

fn has_possible_shape(word: &str) -> bool {
    let letters: Vec<char> = word.chars().collect();
    let has_small_letter = letters.iter().any(|letter| letter.is_lowercase() && *letter != 'ß');
    let is_accented_capital = |letter: &char| letter.is_uppercase() && !letter.is_ascii();
    let has_stray_capital = has_small_letter && letters.iter().skip(1).any(is_accented_capital);
    let greek_accents = letters.iter().filter(|letter| "άέήίόύώΐΰ".contains(**letter)).count();
    let is_in_place = |(index, letter): (usize, &char)| {
        let before = index.checked_sub(1).map(|before| small(letters[before]));
        may_stand_between(before, *letter, letters.get(index + 1).copied().map(small))
    };
    !has_stray_capital && greek_accents <= 1 && letters.iter().enumerate().all(is_in_place)
}

/// The rules for the letters that a wrong code page most often gives.
fn may_stand_between(before: Option<char>, letter: char, after: Option<char>) -> bool {
    let is_before = |letters: &str| after.is_some_and(|after| letters.contains(after));
    let vowels = "aeiouáàâãéèêíóòôõúü";
    match small(letter) {
        'œ' => is_before("uild"),
        'ñ' => after.is_none() || is_before(vowels),
        'ń' => before.is_some() && !is_before(vowels),
        'ã' => after.is_none() || is_before("eiosz"),
        'ý' | 'ð' | 'ğ' | 'ь' | 'ы' => before.is_some(),
        'è' => !is_before("aeiou") || before == Some('i'),
        'ς' => after.is_none(),
        _ => true,
    }
}
