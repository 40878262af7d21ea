//! Linux's transparent huge pages, which quiesce-gc asks for and its peers do not.

use anyhow::Result;

/// The system's setting: `always`, `madvise` or `never`.
pub fn setting() -> Option<String> {
    let choices = std::fs::read_to_string("/sys/kernel/mm/transparent_hugepage/enabled").ok()?;
    Some(choices.split_once('[')?.1.split_once(']')?.0.to_owned())
}

/// Denies this process any more huge pages, whatever it asks for.
#[cfg(target_os = "linux")]
pub fn disable() -> Result<()> {
    const ON: libc::c_ulong = 1;
    const UNUSED: libc::c_ulong = 0;
    // SAFETY: this option takes four integers, and touches no memory of ours.
    let status = unsafe { libc::prctl(libc::PR_SET_THP_DISABLE, ON, UNUSED, UNUSED, UNUSED) };
    anyhow::ensure!(status == 0, "cannot turn huge pages off: {}", std::io::Error::last_os_error());
    Ok(())
}

#[cfg(not(target_os = "linux"))]
pub fn disable() -> Result<()> {
    anyhow::bail!("huge pages can be turned off only on Linux")
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    #[test]
    fn the_kernel_records_the_refusal() {
        super::disable().unwrap();
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        assert!(status.contains("THP_enabled:\t0"), "{status}");
    }
}
