/** Knows, by how they begin, the files that people take for JSON. */

/** So many of the first bytes are enough for every pattern. */
export const TELLING = 264;

/* eslint-disable no-control-regex -- Each character of a pattern stands for a byte. */
const FORMATS: [start: RegExp, cause: string][] = [
  [/^\x1f\x8b/, "this is gzip data. Decompress it first."],
  [/^PK\x03\x04/, "this is a zip archive. Unpack it first."],
  [/^[^]{256}\0ustar/, "this is a tar archive. Unpack it first."],
  [/^(\x28\xb5\x2f\xfd|\xfd7zX|BZh)/, "this is compressed data (zstd, xz or bzip2). Decompress it first."],
  [/^version https:\/\/git-lfs/, "this is a Git LFS pointer, not the file itself. Run git lfs pull."],
  [/^objh/, "this is a heap already, not JSON."],
  [/^(\xff\xfe\0\0|\0\0\xfe\xff)/, "this is UTF-32. Save the file as UTF-8."],
  [/^([^\0]\0[^\0]\0|\0[^\0]\0[^\0])/, "this is UTF-16 with no byte-order mark. Save the file as UTF-8."],
];

/** Why an input that begins with `start` cannot be read, if it is of a known format. */
export function notJson(start: string): string | undefined {
  return FORMATS.find(([pattern]) => pattern.test(start))?.[1];
}
