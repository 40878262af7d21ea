//! Passes the message of a failed test to `run.mjs`, since the target has no standard error.

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    fn print_error(text: *const u8, len: usize);
}

// SAFETY: no other symbol has this name.
#[unsafe(no_mangle)]
extern "C" fn report_panics() {
    std::panic::set_hook(Box::new(|panic| {
        let text = panic.to_string();
        // SAFETY: the host only reads the text.
        unsafe { print_error(text.as_ptr(), text.len()) };
    }));
}
