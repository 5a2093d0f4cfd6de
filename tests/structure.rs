//! The rules of the source's structure that the compiler does not enforce.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

const CRATES: [&str; 8] = [
    "src",
    "agent/src",
    "coordinator/src",
    "simulator/src",
    "shared/protocol/src",
    "shared/files/src",
    "shared/io/src",
    "shared/picture/src",
];

fn sources(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let all = entries.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] });
    all.filter(|path| {
        path.extension().is_some_and(|end| end == "rs")
            && !path.iter().any(|part| part == "tests" || part == "tests.rs")
    })
    .collect()
}

/// Every path in a `use` tree, such as `a::{b, c::d}`.
fn paths(tree: &str) -> Vec<Vec<String>> {
    let (mut found, mut open, mut path) = (Vec::new(), Vec::new(), Vec::new());
    for token in tree
        .replace("::", " ")
        .replace('{', " { ")
        .replace('}', " , } ")
        .replace(',', " , ")
        .split_whitespace()
        .chain([","])
    {
        match token {
            "{" => open.push(path.clone()),
            "}" => path = open.pop().map(|_| open.last().cloned().unwrap_or_default()).unwrap(),
            "," => found.push(std::mem::replace(&mut path, open.last().cloned().unwrap_or_default())),
            name => path.push(name.to_owned()),
        }
    }
    found
}

/// For each module of a crate, the absolute paths that its code outside tests imports or re-exports.
fn imports(root: &Path) -> BTreeMap<Vec<String>, Vec<Vec<String>>> {
    let of_file = |file: PathBuf| {
        let parts = file.strip_prefix(root).unwrap().with_extension("");
        let module: Vec<String> = parts
            .iter()
            .map(|part| part.to_string_lossy().into_owned())
            .filter(|part| !["mod", "lib", "main"].contains(&&**part))
            .collect();
        let text = fs::read_to_string(&file).unwrap();
        let code: Vec<&str> = text
            .split("#[cfg(test)]")
            .next()
            .unwrap()
            .lines()
            .filter(|line| !line.trim_start().starts_with("//"))
            .collect();
        let trees: Vec<String> = code
            .join(" ")
            .split([';'])
            .filter_map(|item| Some(format!(" {item}").rsplit_once(" use ")?.1.to_owned()))
            .filter(|tree| tree.chars().all(|c| c.is_alphanumeric() || "_:{},* ".contains(c)))
            .collect();
        let absolute = |path: Vec<String>| {
            let ups = path.iter().take_while(|part| *part == "super").count();
            match path.first().map(String::as_str) {
                Some("crate") => path[1..].to_vec(),
                _ => [&module[..module.len().saturating_sub(ups)], &path[ups..]].concat(),
            }
        };
        let all = trees.iter().flat_map(|tree| paths(tree)).map(absolute).collect();
        (module, all)
    };
    sources(root).into_iter().map(of_file).collect()
}

/// Siblings are compared, each with all that it holds. A folder's own `mod.rs` and its files are one module.
#[test]
fn no_two_modules_import_each_other_even_by_way_of_others() {
    let mut cycles = Vec::new();
    for root in CRATES {
        let imports = imports(&Path::new(env!("CARGO_MANIFEST_DIR")).join(root));
        // A name that a parent re-exports stands for the module that it came from.
        let origin = |path: &Vec<String>| {
            let (name, parent) = path.split_last()?;
            let exported = imports
                .get(parent)
                .and_then(|all| all.iter().find(|other| other.last() == Some(name) && other.len() > path.len()));
            Some(exported.unwrap_or(path).clone())
        };
        let mut edges = BTreeSet::new();
        for (from, to) in imports.iter().flat_map(|(from, all)| all.iter().filter_map(origin).map(move |to| (from, to)))
        {
            let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
            if shared < from.len() && shared < to.len() && imports.contains_key(&to[..=shared]) {
                edges.insert((from[..=shared].join("::"), to[..=shared].join("::")));
            }
        }
        assert!(!edges.is_empty());
        // What is left after peeling off every module that nothing left imports, or that imports nothing left.
        while let Some(loose) = edges
            .iter()
            .find(|(from, to)| !edges.iter().any(|it| it.1 == *from) || !edges.iter().any(|it| it.0 == *to))
            .cloned()
        {
            edges.remove(&loose);
        }
        cycles.extend(edges.iter().map(|(from, to)| format!("{root}: {from} imports {to}")));
    }
    assert!(cycles.is_empty(), "{cycles:#?}");
}

#[test]
fn the_protocol_crate_depends_on_no_reader_socket_or_actor() {
    let manifest: &str = include_str!("../shared/protocol/Cargo.toml").split("[dev-dependencies]").next().unwrap();
    assert!(["shoal-files", "shoal-io", "tokio", "actix", "quinn", "toml"].iter().all(|name| !manifest.contains(name)));
}
