#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| fairway::fuzz::try_input(input));
