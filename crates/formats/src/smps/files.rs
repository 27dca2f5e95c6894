//! From the name of one SMPS file to the texts of all three.

use std::path::{Path, PathBuf};

use crate::error::{InputError, quote};
use crate::limits::MAX_FILE_BYTES;
use crate::reading::Result;
use crate::source::Source;

/// The core, time and stoch file: what messages call each, and its extensions, the usual one first.
const PARTS: [(&str, &[&str]); 3] = [
    ("core", &["cor", "core"]),
    ("time", &["tim", "time"]),
    ("stoch", &["sto", "stoch", "stoc"]),
];
const CORE: usize = 0;
const PACKED: [&str; 2] = ["gz", "bz2"];

/// Whether a file's name marks it as a part of an SMPS program, or as the list of the parts.
pub fn is_smps(path: impl AsRef<Path>) -> bool {
    part_of(path.as_ref()).is_some() || is_list(path.as_ref())
}

/// The core, time and stoch file of the program that `path` belongs to.
pub(super) fn read(path: &Path) -> Result<[Source; 3]> {
    if !is_smps(path) {
        return Err(InputError::new("this is not the name of an SMPS file")
            .in_file(path.display().to_string())
            .with_remedy("name the `.cor`, `.tim`, `.sto` or `.smps` file"));
    }
    let given = Source::read(path, MAX_FILE_BYTES)?;
    let mut sources = [None, None, None];
    match part_of(path) {
        Some(part) => sources[part] = Some(given),
        None => sources = read_listed(path, &given)?,
    }
    let [core, time, stoch] = sources;
    let or_beside =
        |source: Option<Source>, part| source.map_or_else(|| read_beside(path, part), Ok);
    Ok([
        or_beside(core, 0)?,
        or_beside(time, 1)?,
        or_beside(stoch, 2)?,
    ])
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    let is_listed =
        |found: &std::ffi::OsStr| extensions.iter().any(|e| found.eq_ignore_ascii_case(e));
    path.extension().is_some_and(is_listed)
}

/// The path without a packer's extension.
fn unpacked(path: &Path) -> PathBuf {
    match has_extension(path, &PACKED) {
        true => path.with_extension(""),
        false => path.into(),
    }
}

fn part_of(path: &Path) -> Option<usize> {
    (PARTS.iter()).position(|(_, extensions)| has_extension(&unpacked(path), extensions))
}

fn is_list(path: &Path) -> bool {
    has_extension(&unpacked(path), &["smps"])
}

/// The file of this name, or else a packed one.
fn find(path: &Path) -> Option<PathBuf> {
    let packed = PACKED.iter().map(|extension| {
        let mut name = path.as_os_str().to_owned();
        name.extend([".", extension].map(std::ffi::OsStr::new));
        PathBuf::from(name)
    });
    [path.into()]
        .into_iter()
        .chain(packed)
        .find(|path| path.is_file())
}

/// The part that has the same stem as `path`.
fn read_beside(path: &Path, part: usize) -> Result<Source> {
    let ((name, extensions), plain) = (PARTS[part], unpacked(path));
    let found = (extensions.iter().chain((part == CORE).then_some(&"mps")))
        .flat_map(|extension| [extension.to_string(), extension.to_uppercase()])
        .find_map(|extension| find(&plain.with_extension(extension)));
    let missing = || {
        let usual = plain.with_extension(extensions[0]);
        let usual = quote(&usual.file_name().unwrap_or_default().to_string_lossy());
        InputError::new(format!("the {name} file {usual} is missing"))
            .in_file(path.display().to_string())
            .with_remedy("put it in the same folder, or list all three files in a `.smps` file")
    };
    Source::read(found.ok_or_else(missing)?, MAX_FILE_BYTES)
}

/// The parts that a `.smps` file lists. Their extensions tell them apart, or else their order does.
fn read_listed(path: &Path, list: &Source) -> Result<[Option<Source>; 3]> {
    let lines = (1..).zip(list.text().lines().map(str::trim));
    let lines = lines.filter(|(_, line)| !line.is_empty() && !line.starts_with(['*', '#']));
    let mut names = Vec::from_iter(lines.take(PARTS.len() + 1));
    if let [(number, line)] = names[..] {
        names = Vec::from_iter(line.split_whitespace().map(|name| (number, name)));
    }
    let fault = |line, cause: String| {
        let remedy = "list the names of the core, time and stoch file, one on a line";
        list.error(cause).at_line(line).with_remedy(remedy)
    };
    if let Some(&(line, _)) = names.last().filter(|_| names.len() != PARTS.len()) {
        return Err(fault(line, "expected the names of three files".into()));
    }
    let mut sources = [None, None, None];
    for (position, (line, name)) in names.into_iter().enumerate() {
        let part = part_of(name.as_ref()).unwrap_or(position);
        let (kind, quoted) = (PARTS[part].0, quote(name));
        if sources[part].is_some() {
            return Err(fault(line, format!("{quoted} is a second {kind} file")));
        }
        let found = find(&path.with_file_name(name)).ok_or_else(|| {
            fault(line, format!("the {kind} file {quoted} is missing"))
                .with_remedy("check the name, which counts from this file's folder")
        })?;
        sources[part] = Some(Source::read(found, MAX_FILE_BYTES)?);
    }
    Ok(sources)
}
