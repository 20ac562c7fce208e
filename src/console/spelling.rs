//! Turns what people type into the spelling that the directory and the messages have.

/// For BICs, ISINs, ports and other codes in capitals. People also type them in groups, as in `ES BCN`.
pub fn code(typed: &str) -> String {
    let without_spaces: String = typed.split_whitespace().collect();
    without_spaces.to_ascii_uppercase()
}

/// The digits of a ship's number, which may be typed as it is painted on the hull: `IMO 9074729`.
pub fn ship_number(typed: &str) -> Option<String> {
    let number = code(typed).replace("IMO", "").replace("MMSI", "").replace(':', "");
    let is_number = !number.is_empty() && number.bytes().all(|byte| byte.is_ascii_digit());
    is_number.then_some(number)
}

/// Writes `SESE.024` as `sese.024`. Any other shape is left alone, since a proprietary type may have capitals.
pub fn message_type(typed: &str) -> String {
    match typed.split_once('.') {
        Some((area, number)) if number.bytes().all(|byte| byte.is_ascii_digit()) => {
            format!("{}.{number}", area.to_lowercase())
        }
        _ => typed.to_owned(),
    }
}

/// The items of a list that was typed with line ends, commas or semicolons between them.
pub fn items(typed: &str) -> impl Iterator<Item = &str> {
    let parts = typed.split(['\n', ',', ';']).map(str::trim);
    parts.filter(|item| !item.is_empty())
}
