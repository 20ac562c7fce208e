//! Recognises the passwords that a guesser tries first: a few words in their usual disguises, runs and repetitions.

/// Words that people reach for, and those that this hub suggests.
const WORDS: &str = "admin administrator baseball basketball changeit changeme computer default dragon ecms fairway \
    football hello iloveyou internet letmein login master monkey operator pass passwd password passwort princess qwerty \
    root safeseanet secret starwars sunshine superman test testing trustno user welcome whatever \
    spring summer autumn winter";

/// The alphabet, the digits, and the usual walks over a keyboard.
const RUNS: [&str; 9] = [
    "abcdefghijklmnopqrstuvwxyz",
    "012345678901234567890",
    "12345678910",
    "qwertyuiopasdfghjklzxcvbnm",
    "qwertzuiopasdfghjklyxcvbnm",
    "azertyuiopqsdfghjklmwxcvbn",
    "1q2w3e4r5t6y7u8i9o0p",
    "1qaz2wsx3edc4rfv",
    "qazwsxedcrfv",
];

/// A part of this length is easy to guess, whatever it is.
const LONGEST_TRIVIAL_PART: usize = 4;
/// A word stays common with up to so many digits and signs around it, such as a year and a `!`.
const MOST_ADDED_CHARACTERS: usize = 6;
const LONGEST_COMMON: usize = 64;

/// `user` is the id of the person whose password it would be.
pub fn is_very_common(password: &str, user: &str) -> bool {
    let password: Vec<char> = password.to_lowercase().chars().collect();
    if password.len() > LONGEST_COMMON {
        return false;
    }
    let user = user.to_lowercase();
    let unit = repeated_unit(&password);
    if unit.len() <= LONGEST_TRIVIAL_PART {
        return true;
    }
    for added in 0..=MOST_ADDED_CHARACTERS.min(unit.len() - 1) {
        for in_front in 0..=added {
            let (front, rest) = unit.split_at(in_front);
            let (core, back) = rest.split_at(unit.len() - added);
            let is_only_decorated = !front.iter().chain(back).any(|c| c.is_alphabetic());
            if is_only_decorated && is_common_core(core, &user) {
                return true;
            }
        }
    }
    false
}

/// The shortest beginning whose repetition gives the whole.
fn repeated_unit(text: &[char]) -> &[char] {
    let repeats = |length: &usize| text.len() >= 2 * length && text[*length..] == text[..text.len() - length];
    let length = (1..text.len()).find(repeats).unwrap_or(text.len());
    &text[..length]
}

fn is_common_core(core: &[char], user: &str) -> bool {
    let typed = String::from_iter(core);
    let backwards = String::from_iter(core.iter().rev());
    let is_run = core.len() >= 3 && RUNS.iter().any(|run| run.contains(&typed) || run.contains(&backwards));
    let spells = |word: &str| word.chars().count() == core.len() && word.chars().zip(core).all(stands_for);
    is_run || spells(user) || WORDS.split_whitespace().any(spells)
}

fn stands_for((letter, &typed): (char, &char)) -> bool {
    let look_alikes = match letter {
        'a' => "@4",
        'e' => "3",
        'i' | 'l' => "1!",
        'o' => "0",
        's' => "$5",
        't' => "7",
        _ => "",
    };
    typed == letter || look_alikes.contains(typed)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn words_runs_and_repetitions_are_common_and_phrases_are_not() {
        let common = "password Password123! P@ssw0rd 12345678 87654321 123456789 1234567890 11111111 123123123 \
                      qwertyuiop qwerty123 1q2w3e4r abcd1234 iloveyou trustno1 passwordpassword Winter2026! dutyofficer1";
        for password in common.split_whitespace() {
            assert!(is_very_common(password, "DutyOfficer"), "{password}");
        }
        for password in [
            "correct horse",
            "winter in Rauma",
            "password-of-Tern",
            "kT7#pw2x",
            "90417365",
        ] {
            assert!(!is_very_common(password, "DutyOfficer"), "{password}");
        }
    }

    proptest! {
        #![proptest_config(crate::model::seeded(200))]

        #[test]
        fn a_word_stays_common_with_a_few_digits_and_signs(added in "[0-9!.#]{0,6}", any in ".{0,12}") {
            let decorated = format!("Sunshine{added}");
            prop_assert!(is_very_common(&decorated, &any));
            prop_assert_eq!(is_very_common(&any, ""), is_very_common(&any.to_ascii_uppercase(), ""));
        }
    }
}
