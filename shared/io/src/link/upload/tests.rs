//! Both ends of an upload, joined by a line that can be cut.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::time::SystemTime;

use super::exchange::{Answer, Ask};
use super::ship::Shelf;
use super::vehicle::{Line, Shelves, Uploads};

struct Cuttable {
    shelf: Shelf,
    /// The bytes that it carries before it is cut.
    allowance: usize,
    carried: usize,
}

impl Line for Cuttable {
    async fn ask(&mut self, ask: Ask) -> io::Result<Answer> {
        if let Ask::Write { bytes, .. } = &ask {
            self.allowance = self.allowance.checked_sub(bytes.len()).ok_or(io::ErrorKind::TimedOut)?;
            self.carried += bytes.len();
        }
        Ok(self.shelf.answer(ask))
    }
}

/// As after a restart of both ends. Returns the bytes that were carried.
async fn upload(root: &Path, allowance: usize, keep_bytes: Option<u64>) -> usize {
    let (logs, files) = (root.join("logs"), root.join("files"));
    let mut uploads =
        Uploads::new(Shelves { name: "x1".into(), live: Some(logs.join("x1.3.mcap")), logs, files, keep_bytes });
    let mut line = Cuttable { shelf: Shelf::new(root.join("ship")), allowance, carried: 0 };
    let _ = uploads.bring_up_to_date(&mut line).await;
    assert_eq!(uploads.trouble, None);
    line.carried
}

fn write(root: &Path, name: &str, length: usize) -> Vec<u8> {
    let (path, bytes) = (root.join(name), (0..length).map(|i| (i * i / 7 + name.len()) as u8).collect::<Vec<_>>());
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(&path, &bytes).unwrap();
    bytes
}

#[tokio::test]
async fn a_cut_upload_is_not_shown_as_whole_and_resumes_with_no_byte_sent_twice() {
    let root = tempfile::tempdir().unwrap();
    let (root, bytes) = (root.path(), write(root.path(), "files/sonar/a.bin", 5_000_000));
    let first = upload(root, 1_000_000, None).await;
    assert!(first > 800_000 && !root.join("ship/payload/sonar/a.bin").exists());
    assert_eq!(first + upload(root, usize::MAX, None).await, 5_000_000);
    assert!(fs::read(root.join("ship/payload/sonar/a.bin")).unwrap() == bytes);
}

#[tokio::test]
async fn a_log_whose_end_is_written_over_is_followed_and_a_new_file_of_its_name_loses_nothing() {
    let root = tempfile::tempdir().unwrap();
    let (root, mut bytes) = (root.path(), write(root.path(), "logs/x1.3.mcap", 100_000));
    upload(root, usize::MAX, None).await;
    bytes.splice(99_000.., [7; 3000]);
    fs::write(root.join("logs/x1.3.mcap"), &bytes).unwrap();
    assert_eq!(upload(root, usize::MAX, None).await, 102_000 - 12 * 8192);
    assert!(fs::read(root.join("ship/x1.3.mcap")).unwrap() == bytes);

    let other = write(root, "logs/new", 10);
    fs::rename(root.join("logs/new"), root.join("logs/x1.3.mcap")).unwrap();
    upload(root, usize::MAX, None).await;
    assert_eq!(fs::read(root.join("ship/x1.3.mcap")).unwrap(), other);
    assert!(fs::read(root.join("ship/earlier/1/x1.3.mcap")).unwrap() == bytes);
}

#[tokio::test]
async fn only_what_the_ship_has_is_pruned_and_never_what_is_in_use_or_anothers() {
    let root = tempfile::tempdir().unwrap();
    let names = ["logs/x1.mcap", "files/old.csv", "logs/x1.2.mcap", "logs/x1.3.mcap", "files/new.csv", "logs/x10.mcap"];
    names.iter().for_each(|name| drop(write(root.path(), name, 20_000)));
    File::open(root.path().join(names[1])).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
    let left = || names.map(|name| root.path().join(name).exists());
    upload(root.path(), 0, Some(0)).await;
    assert_eq!(left(), [true; 6]);
    upload(root.path(), usize::MAX, Some(85_000)).await;
    assert_eq!(left(), [true, false, true, true, true, true]);
    upload(root.path(), usize::MAX, Some(0)).await;
    assert_eq!(left(), [false, false, false, true, true, true]);
}

proptest::proptest! {
    #[test]
    fn no_name_leads_out_of_the_vehicles_folder(path in proptest::collection::vec("\\.\\.|\\.|/|a|\\.\\./a|", 0..4)) {
        let root = tempfile::tempdir().unwrap();
        let is_plain = !path.is_empty() && path.iter().all(|name| name == "a");
        proptest::prop_assert_eq!(Shelf::new(root.path().join("x1")).answer(Ask::Open { path, birth: 1 }).is_ok(), is_plain);
        proptest::prop_assert_eq!(fs::read_dir(root.path()).unwrap().count(), usize::from(is_plain));
    }
}
