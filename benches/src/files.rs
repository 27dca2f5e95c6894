//! The public files in a data folder.

use std::fs;
use std::path::{Path, PathBuf};

use crate::Result;
use crate::case::{Case, Suite};

/// A case for every pglib-uc file, model file and SMPS program under `data`, in order of their paths.
pub(crate) fn cases(data: &Path) -> Result<Vec<Case>> {
    let mut paths = Vec::new();
    let listed = collect(data, Path::new(""), &mut paths);
    listed.map_err(|error| format!("cannot list {}: {error}", data.display()))?;
    paths.sort();
    let case = |path: &PathBuf| {
        let kind = unpacked(path).extension()?.to_str()?.to_lowercase();
        let suite = match kind.as_str() {
            "json" => Suite::Hull,
            "mps" | "qps" | "lp" if decomposition(&data.join(path)).exists() => Suite::Dec,
            "mps" | "qps" | "lp" => Suite::Detect,
            "cor" => Suite::Smps,
            _ => return None,
        };
        Some(Case::file(suite, path))
    };
    Ok(paths.iter().filter_map(case).collect())
}

/// Where the decomposition of a model file would be.
pub(crate) fn decomposition(model: &Path) -> PathBuf {
    unpacked(model).with_extension("dec")
}

fn unpacked(path: &Path) -> PathBuf {
    match path.extension().and_then(|ending| ending.to_str()) {
        Some("gz" | "bz2") => path.with_extension(""),
        _ => path.to_owned(),
    }
}

fn collect(data: &Path, folder: &Path, paths: &mut Vec<PathBuf>) -> std::io::Result<()> {
    for entry in fs::read_dir(data.join(folder))? {
        let entry = entry?;
        let path = folder.join(entry.file_name());
        match entry.file_type()?.is_dir() {
            true => collect(data, &path, paths)?,
            false => paths.push(path),
        }
    }
    Ok(())
}
