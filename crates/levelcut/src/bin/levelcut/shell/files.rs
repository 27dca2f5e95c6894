//! Files that appear whole or not at all, and CSV in which a name is never a formula.

use std::borrow::Cow;
use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use super::{Failure, ranks};

/// Writes a file beside `path` and then renames it, so that no reader sees half of it.
pub(crate) fn write_file(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Failure> {
    if !ranks::is_leader() {
        return Ok(());
    }
    let attempt = || {
        // Renaming would replace a link, a pipe or a device such as /dev/stdout.
        if fs::symlink_metadata(path).is_ok_and(|found| !found.is_file()) {
            return write_buffered(&fs::File::create(path)?, write);
        }
        let folder = path.parent().unwrap_or(path);
        // Unlike a temporary file's default, `create_new` gives the permissions of any new file.
        let draft = tempfile::Builder::new().make_in(folder, |name| fs::File::create_new(name))?;
        write_buffered(draft.as_file(), write)?;
        draft.persist(path)?;
        Ok(())
    };
    attempt().map_err(|error: io::Error| cannot_write(path, &error))
}

fn write_buffered(
    file: &fs::File,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = BufWriter::new(file);
    write(&mut out)?;
    out.flush()
}

/// Creates `folder` and tries it out, so that a bad path fails before the solve and not after.
pub(super) fn prepare_folder(folder: &Path) -> Result<(), Failure> {
    fs::create_dir_all(folder)
        .and_then(|()| tempfile::tempfile_in(folder).map(drop))
        .map_err(|error| cannot_write(folder, &error))
}

/// Tries out the place of a file that is written after the solve, and leaves no trace.
pub(super) fn try_out(path: &Path) -> Result<(), Failure> {
    let attempt = if path.is_dir() {
        Err(io::ErrorKind::IsADirectory.into())
    } else if path.exists() {
        Ok(())
    } else {
        fs::File::create_new(path).and_then(|_| fs::remove_file(path))
    };
    attempt.map_err(|error| cannot_write(path, &error))
}

fn cannot_write(path: &Path, error: &io::Error) -> Failure {
    Failure::input(format!("cannot write {}: {error}", path.display()))
}

/// One cell of a CSV table.
#[derive(Clone, Debug)]
pub(crate) enum Cell<'a> {
    Text(Cow<'a, str>),
    Number(f64),
    Count(usize),
}

impl<'a> From<&'a str> for Cell<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(text.into())
    }
}

impl<'a> From<&'a String> for Cell<'a> {
    fn from(text: &'a String) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for Cell<'_> {
    fn from(text: String) -> Self {
        Self::Text(text.into())
    }
}

impl From<f64> for Cell<'_> {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<usize> for Cell<'_> {
    fn from(count: usize) -> Self {
        Self::Count(count)
    }
}

impl Cell<'_> {
    fn into_field(self) -> String {
        match self {
            // A spreadsheet takes a leading apostrophe to mean text.
            Self::Text(text) if is_formula(&text) => format!("'{text}"),
            Self::Text(text) => text.into_owned(),
            // `Debug` gives the shortest digits that read back exactly; adding 0 turns −0 into 0.
            Self::Number(number) => format!("{:?}", number + 0.0),
            Self::Count(count) => count.to_string(),
        }
    }
}

fn is_formula(text: &str) -> bool {
    text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@'])
}

pub(super) fn write_csv<'a>(
    out: &mut dyn Write,
    header: &[&str],
    rows: impl IntoIterator<Item = impl IntoIterator<Item = Cell<'a>>>,
) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(out);
    table.write_record(header.iter().map(|&name| Cell::from(name).into_field()))?;
    for row in rows {
        table.write_record(row.into_iter().map(Cell::into_field))?;
    }
    table.flush()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_text_and_numbers_stay_numbers() {
        let rows = [("=1+1", -2.5), (" @a", 1e-30), ("a,\"b\"", -0.0)];
        let rows = rows.map(|(name, value)| [Cell::from(name), value.into()]);
        let mut out = Vec::new();
        write_csv(&mut out, &["name", "-x"], rows).unwrap();
        let expected = "name,'-x\n'=1+1,-2.5\n' @a,1e-30\n\"a,\"\"b\"\"\",0.0\n";
        assert_eq!(String::from_utf8(out).unwrap(), expected);
    }

    #[test]
    fn a_failed_write_keeps_the_old_file_and_leaves_no_draft() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("table.csv");
        write_file(&path, |out| out.write_all(b"old")).unwrap();
        let failed = write_file(&path, |out| {
            out.write_all(b"half")?;
            Err(io::Error::other("disk full"))
        });
        assert!(failed.is_err());
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
