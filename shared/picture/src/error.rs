//! What can be wrong with a picture or a stream, and how to mend it.

/// Each message reads on from a file's name, as in `reef.png: is not a picture stream. …`.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("is not a picture stream, or its header is damaged. Give a stream from `shoal picture encode`.")]
    NotAStream,
    #[error("has {bytes} bytes, but a picture stream needs {min} for its header. Wait for more, or send it again.")]
    CutInHeader { bytes: usize, min: usize },
    #[error("is a picture stream of version {0}, which this release cannot read. Use a newer release of Shoal.")]
    NewerVersion(u8),
    #[error("refines part of another picture, and means nothing alone. Decode it with the picture that it refines.")]
    IsAPart,
    #[error("is a whole picture, not a part of one. Decode it alone.")]
    NotAPart,
    #[error("does not match the picture that is already known. Ask for the part again.")]
    WrongKnownPicture,
    #[error("cannot be sent in {bytes} bytes. Allow at least {min}, for the header.")]
    Budget { bytes: usize, min: usize },
    #[error(
        "is {width} by {height} pixels, but the limit is {max_side} on a side and {max_pixels} in all. Shrink it first."
    )]
    TooLarge { width: usize, height: usize, max_side: usize, max_pixels: usize },
    #[error("has {pixels} pixels and a size of {width} by {height}. Give one byte for each pixel, and at least one.")]
    PixelCount { width: usize, height: usize, pixels: usize },
    #[error("is {width} by {height} pixels, and the region is empty or reaches outside it. Choose a region within it.")]
    RegionOutside { width: usize, height: usize },
    #[error("is not a PNG, JPEG or PGM picture. Convert it to one of those.")]
    UnknownFormat,
    #[error("is larger than {max} bytes. Save the picture at a smaller size.")]
    FileTooLarge { max: usize },
    #[error("cannot be read as a {format} picture: {reason}. Copy or export it again.")]
    Unreadable { format: &'static str, reason: String },
    #[error("cannot be written as a PNG picture: {0}.")]
    Unwritable(String),
}
