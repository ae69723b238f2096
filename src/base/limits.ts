export const KiB = 1 << 10;
export const MiB = 1 << 20;

/** Past these, vio refuses before it allocates. docs/format.md lists them. */
export const LIMITS = {
  recordBytes: 16 * MiB,
  indexBytes: 2047 * MiB,
  frameBytes: 2 * MiB,
  baseBytes: 4 * MiB,
  baseFrames: 32,
  pathBytes: 4096,
  pageItems: 1024,
  pageLevels: 8,
};
