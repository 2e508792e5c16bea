#![no_main]

libfuzzer_sys::fuzz_target!(|text: &[u8]| oxhorn_fuzz::exercise(oxhorn::Format::Prolog, text));
