//! Names for the files of tests, which may be checked out on any system.

/// Well within the 255 bytes that file systems allow.
const LONGEST: usize = 120;

/// `name` as one component of a path. Where that loses something, a hash keeps names apart.
pub fn of(name: &str) -> String {
    let dotted = name.replace("::", ".").replace('/', ".");
    let is_safe = |it: char| it.is_ascii_alphanumeric() || matches!(it, '_' | '-' | '.');
    let safe = String::from_iter(dotted.chars().filter(|&it| is_safe(it)).take(LONGEST));
    let safe = safe.trim_start_matches(['.', '-']);
    if safe == dotted && !safe.is_empty() {
        return dotted;
    }
    let hash = name.bytes().map(u64::from).fold(0, rdbg_format::mix);
    format!("{safe}_{:08x}", hash as u32)
}

#[cfg(test)]
mod tests {
    use super::of;

    #[test]
    fn a_name_stays_one_short_component_of_its_own() {
        assert_eq!(of("queue::tests::drains"), "queue.tests.drains");
        let long = "x".repeat(400);
        let names = ["", "..", "../up", "-flag", "größe", "grüße", "a b", &long, &long[1..]];
        let files = std::collections::BTreeSet::from(names.map(of));
        assert_eq!(files.len(), names.len());
        for file in files {
            assert!(!file.starts_with(['.', '-']) && !file.contains(['/', ' ']), "{file}");
            assert!(file.len() < 200, "{file}");
        }
    }
}
